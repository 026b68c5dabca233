import type { ExposeOptions } from '@keytracker/http';
import type { Rule } from '@keytracker/rules';
import { ConfigurableModuleBuilder } from '@nestjs/common';
import type { KeyTrackerOptions } from 'keytracker';
import type { TrackSqlOptions } from 'keytracker/pg';

export interface KeyTrackerModuleOptions extends KeyTrackerOptions {
  /** Rules on change requests, beside those in the registry. They have the shape of a rule file's list. */
  rules?: readonly Rule[];
  /** Tells other services and CDNs what each response was built from. */
  expose?: ExposeOptions;
  /** Tags what is read from this Postgres database, and invalidates what is written to it: see `trackSql`. */
  sql?: TrackSqlOptions;
}

/** What `forRootAsync` expects of `useClass` and `useExisting`. */
export interface KeyTrackerOptionsFactory {
  createKeyTrackerOptions(): KeyTrackerModuleOptions | Promise<KeyTrackerModuleOptions>;
}

export const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<KeyTrackerModuleOptions>(
  {
    moduleName: 'KeyTracker',
  },
)
  .setClassMethodName('forRoot')
  .setFactoryMethodName('createKeyTrackerOptions')
  .build();
