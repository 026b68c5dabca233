import { digest } from '@keytracker/core';
import { RequestMethod, type Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { listIn } from '../caching/header-changes.js';
import { headersProbedBy } from '../caching/probed-headers.js';
import { classDeclarations, methodDeclarations, ofKind } from '../declarations/declarations.js';
import type { Route, RouteTable } from '../http/route.js';
import { watchMethod } from '../invalidating/handler-watch.js';
import { answersFromRequest, prototypesWithin, tracksWithin, type Wrapper } from '../methods/dependencies.js';
import { methodNamesOf, slotsOf } from '../support/reflection.js';
import type { Runtime } from '../support/runtime.js';
import * as nest from './nest-metadata.js';
import { checkParams, fullPaths, mountDepthOf } from './route-paths.js';
import { interceptFirst } from './route.interceptor.js';

const READING = [RequestMethod.GET, RequestMethod.HEAD, RequestMethod.OPTIONS];

interface Site {
  readonly runtime: Runtime;
  readonly config: ApplicationConfig;
  readonly modulePath: string;
  readonly controller: Type;
  readonly method: string;
  readonly id: string;
  readonly wrapper: Wrapper;
}

/** Finds the decorated routes, checks them, and has Nest run our interceptor on them. Other routes stay as they are. */
export function bindRoutes(runtime: Runtime, modules: ModulesContainer, config: ApplicationConfig): RouteTable {
  const table = new Map<object, Map<string, Route>>();
  const ids = new Set<string>();
  for (const module of modules.values()) {
    const modulePath = nest.modulePathOf(module.metatype, modules.applicationId);
    for (const wrapper of module.controllers.values()) {
      const { metatype, instance } = wrapper;
      const controller = metatype as Type;
      for (const method of methodNamesOf(controller.prototype)) {
        const id = unusedId(`${controller.name}.${method}`, ids);
        const route = routeAt({ runtime, config, modulePath, controller, method, id, wrapper });
        if (route === undefined) continue;
        ids.add(id);
        table.set(controller, (table.get(controller) ?? new Map()).set(method, route));
        if (route.invalidations.length + route.tracks.length > 0) watchMethod(controller.prototype, method);
        interceptFirst(config, controller, instance, method);
      }
    }
  }
  return table;
}

/** Two versions of a controller often have one name. */
function unusedId(name: string, taken: ReadonlySet<string>): string {
  let id = name;
  for (let count = 2; taken.has(id); count++) id = `${name}#${count}`;
  return id;
}

function routeAt({ runtime, config, modulePath, controller, method, id, wrapper }: Site): Route | undefined {
  const handler: object = controller.prototype[method];
  const requestMethod = nest.requestMethodOf(handler);
  const declarations = [
    ...classDeclarations(controller).filter(({ kind }) => kind !== 'invalidates' || !READING.includes(requestMethod)),
    ...methodDeclarations(controller.prototype, method),
  ];
  const paths = declarations.length === 0 ? [] : fullPaths(config, modulePath, controller, handler);
  if (paths[0] === undefined) return undefined;

  const labelAt = (path: string): string => `${RequestMethod[requestMethod]} ${path} (${controller.name}.${method})`;
  const tracks = ofKind(declarations, 'track').map(({ source }) => source);
  const invalidations = ofKind(declarations, 'invalidates');
  for (const path of paths) checkParams(path, [...tracks, ...invalidations.map(({ source }) => source)], labelAt(path));
  const cached = ofKind(declarations, 'cached').at(-1)?.options;
  const signatures = tracks.map(({ signature }) => signature).sort();
  const terms = [signatures, tracksWithin(wrapper), String(cached?.vary), cached?.public === true];
  return {
    runtime,
    id: `${id} ${digest(JSON.stringify(terms)).slice(0, 12)}`,
    label: labelAt(paths[0]),
    tracks,
    invalidations,
    cached,
    isRequestScoped: answersFromRequest(wrapper),
    mountDepth: mountDepthOf(config, modulePath),
    urlSlots: nest.urlSlotsOf(controller, method),
    versioning: config.getVersioning(),
    answersItself: nest.answersItself(controller, method),
    redirectsOrRenders: nest.redirectsOrRenders(handler),
    neverCached: nest.sendsEvents(handler) || nest.takesNext(controller, method),
    declaredVary: listIn(nest.declaredHeader(handler, 'vary')),
    probedHeaders: cached === undefined ? [] : headersProbedBy(codeOf(wrapper, controller, method)),
  };
}

/** The classes and custom decorators that may run for a miss. */
function codeOf(wrapper: Wrapper, controller: Type, method: string): object[] {
  const enhancers = wrapper.getEnhancersMetadata()?.filter(({ subtype }) => subtype !== 'guard') ?? [];
  const classes = prototypesWithin([wrapper, ...enhancers]).map(({ constructor }) => constructor);
  return [...classes, ...slotsOf(controller, method).flatMap(([, { factory }]) => factory ?? [])];
}
