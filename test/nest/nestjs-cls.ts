import { jest } from '@jest/globals';

// nestjs-cls 6 is CommonJS, and before Node 24 Jest cannot require Nest's ES modules as Node itself does.
const INTERNALS = ['errors/exceptions/unknown-dependencies.exception', 'injector/injector'];
for (const name of ['@nestjs/common', '@nestjs/core', ...INTERNALS.map((path) => `@nestjs/core/${path}`)]) {
  const loaded = await import(name);
  jest.doMock(name, () => loaded);
}
export const { ClsInterceptor, ClsModule, ClsService, UseCls } = await import('nestjs-cls');
