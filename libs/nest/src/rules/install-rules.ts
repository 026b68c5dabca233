import { type Rule, RuleEngine } from '@keytracker/rules';
import type { Type } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { watchMethod } from '../invalidating/handler-watch.js';
import { requestMethodOf } from '../routes/nest-metadata.js';
import { methodNamesOf } from '../support/reflection.js';
import type { Runtime } from '../support/runtime.js';
import { ruledApps } from './fire-rules.js';

/** Loads the app's rules, and has every route fire them. It must be done before Nest builds the routes. */
export async function installRules(
  runtime: Runtime,
  modules: ModulesContainer,
  rules: readonly Rule[] | undefined,
): Promise<void> {
  const engine = await RuleEngine.start(runtime.cache, rules);
  const controllers = new Set<object>();
  for (const { metatype } of [...modules.values()].flatMap((module) => [...module.controllers.values()])) {
    const { prototype } = metatype as Type;
    controllers.add(metatype as Type);
    for (const method of methodNamesOf(prototype)) {
      if (requestMethodOf(prototype[method]) !== undefined) watchMethod(prototype, method);
    }
  }
  ruledApps.set(runtime.cache, { runtime, engine, controllers });
}
