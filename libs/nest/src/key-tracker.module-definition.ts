import { ConfigurableModuleBuilder } from '@nestjs/common';
import type { KeyTrackerOptions } from 'keytracker';

/** What `forRootAsync` expects of `useClass` and `useExisting`. */
export interface KeyTrackerOptionsFactory {
  createKeyTrackerOptions(): KeyTrackerOptions | Promise<KeyTrackerOptions>;
}

export const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<KeyTrackerOptions>({
  moduleName: 'KeyTracker',
})
  .setClassMethodName('forRoot')
  .setFactoryMethodName('createKeyTrackerOptions')
  .build();
