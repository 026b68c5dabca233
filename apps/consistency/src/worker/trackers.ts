import { param, tracker } from 'keytracker';
import { range } from '../random.js';
import { ROW_COUNTS } from '../workload.js';

const id = [param.int('id')] as const;

export const shelfOf = (item: number): number => item % 8;
export const aisleOf = (shelf: number): number => shelf % 4;

export const Aisle = tracker('Aisle', { params: id });
export const Shelf = tracker('Shelf', { params: id, parents: (shelf) => [Aisle(aisleOf(shelf))] });
export const Item = tracker('Item', { params: id, parents: (item) => [Shelf(shelfOf(item))] });
export const Offer = tracker('Offer', { params: id });
export const Asset = tracker('Asset', { params: id, keys: ['asset/*'] });
export const Part = tracker('Part', { params: id });
export const Account = tracker('Account', { params: id });
export const Noise = tracker('Noise', { params: id });

export const PARTS_A_KIT = 3;
/** Made outside any scope, so that each links only the member of a cohort that names it. */
export const PARTS = range(ROW_COUNTS.kit * PARTS_A_KIT).map((part) => Part(part));
