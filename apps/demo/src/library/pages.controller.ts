import { Controller, Get, Header } from '@nestjs/common';
import { KeyTracker } from 'keytracker';
import { Cached } from 'keytracker/nest';

@Controller()
export class PagesController {
  #builds = 0;

  constructor(private readonly cache: KeyTracker) {}

  /** The page reads the stylesheet's entry while it is built, so `mode: 'reference'` on that key reaches it. */
  @Get('home')
  @Header('Content-Type', 'text/html')
  @Cached({ ttl: '1h' })
  async home(): Promise<string> {
    const { build } = await this.#stylesheet();
    return `<link rel="stylesheet" href="/site.css?build=${build}"><h1>The library</h1>`;
  }

  @Get('site.css')
  @Header('Content-Type', 'text/css')
  async css(): Promise<string> {
    return (await this.#stylesheet()).text;
  }

  #stylesheet(): Promise<{ build: number; text: string }> {
    return this.cache.getOrSet('/site.css', () => {
      const build = ++this.#builds;
      return { build, text: `/* build ${build} */ h1 { color: teal }` };
    });
  }
}
