import { ConfigurationError } from '@keytracker/core';
import { RequestMethod, type Type, VersioningType } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import type { TrackerSource } from '../declarations/tracker-source.js';
import { pathsOf, requestMethodOf } from './nest-metadata.js';

/** An escaped character, or `:name`, `*name` or `:"any name"`. */
const TOKEN = /\\.|::|[:*](?:"([^"]+)"|([$_\p{ID_Start}][$\p{ID_Continue}]*))/gu;

/** Every path that leads to a handler. A version in the URI is left out: it holds no parameter. */
export function fullPaths(config: ApplicationConfig, modulePath: string, controller: Type, handler: object): string[] {
  const method = requestMethodOf(handler);
  const exclusions = (config.getGlobalPrefixOptions().exclude ?? []).filter(
    ({ requestMethod }) => requestMethod === method || requestMethod === RequestMethod.ALL,
  );
  return pathsOf(controller)
    .flatMap((base) => pathsOf(handler).map((own) => join(modulePath, base, own)))
    .map((path) =>
      exclusions.some(({ pathRegex }) => pathRegex.test(path)) ? path : join(config.getGlobalPrefix(), path),
    );
}

export function mountDepthOf(config: ApplicationConfig, modulePath: string): number {
  const segments = join(config.getGlobalPrefix(), modulePath).split('/').filter(Boolean).length;
  return segments + (config.getVersioning()?.type === VersioningType.URI ? 1 : 0);
}

/** `label` names the route at this path. */
export function checkParams(path: string, sources: readonly TrackerSource[], label: string): void {
  const params = [...path.matchAll(TOKEN)].map(([, quoted, bare]) => quoted ?? bare);
  for (const source of sources) {
    const missing = source.names.find((name) => !params.includes(name));
    if (missing === undefined) continue;
    throw new ConfigurationError(
      `${source.label} needs the parameter "${missing}", which the route ${label} lacks. ` +
        `Add :${missing} to the path, or give the decorator a function of the request.`,
    );
  }
}

function join(...parts: string[]): string {
  return `/${parts.join('/').split('/').filter(Boolean).join('/')}`;
}
