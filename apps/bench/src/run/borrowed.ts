// The module makes Express itself faster with this, so the baselines get it too.
export { makeRoomForProperties } from '../../../../libs/nest/src/http/make-room.js';
export { Random } from '../../../consistency/src/random.js';
export { TurnEnd } from '../../../../libs/proxy/src/serving/turn-end.js';
