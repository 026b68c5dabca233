import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

async function main() {
  const app = await NestFactory.create(AppModule, { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  process.once('disconnect', () => void app.close());
  process.send!({ url: await app.getUrl(), format: typeof require === 'function' ? 'commonjs' : 'esm' });
}

void main();
