import { CacheInterceptor } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  Headers,
  Inject,
  Param,
  ParseIntPipe,
  Query,
  Req,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { Cached, type RouteRequest, Track } from 'keytracker/nest';
import { type Party, type ReadWay, rowOf } from '../../workload.js';
import { Context, type Value, valueOf } from '../context.js';
import { Account } from '../trackers.js';
import { Caller, callerOf, type SignedRequest, SignIn, speakerOf } from './callers.js';
import { type AccountEntity, Accounts, quietAccount, Reports } from './services.js';

const Id = (): ParameterDecorator => Param('id', ParseIntPipe);
const TrackQuiet = (): MethodDecorator => Track(Account, ({ params }: RouteRequest) => quietAccount(Number(params.id)));

/** Each path begins with the name of its kind of key. */
@Controller()
export class ReadController {
  readonly #context: Context;
  readonly #accounts: Accounts;

  constructor(@Inject(Context) context: Context, @Inject(Accounts) accounts: Accounts) {
    this.#context = context;
    this.#accounts = accounts;
  }

  /** It learns what to follow from the method's entry. */
  @Get('route/:id')
  @UseGuards(SignIn)
  @Cached({ public: true })
  async shared(@Id() n: number): Promise<Value> {
    return valueOf(this.#context.slots.route[n]!, (await this.#accounts.find(n)).versions);
  }

  @Get('route-interceptor/:id')
  @Track(Account)
  @UseInterceptors(CacheInterceptor)
  async intercepted(@Id() n: number): Promise<Value> {
    return valueOf(this.#context.slots['route-interceptor'][n]!, await this.#context.loadAccount(n));
  }

  /** No tracker: only a rule reaches it. */
  @Get('route-ruled')
  @Cached()
  async ruled(@Query('lot', ParseIntPipe) n: number): Promise<Value> {
    return valueOf(this.#context.slots['route-ruled'][n]!, await this.#context.load(rowOf('lot', n)));
  }

  @Get('route-vary/:id')
  @UseGuards(SignIn)
  @TrackQuiet()
  @Cached({ vary: callerOf })
  varied(@Id() n: number, @Caller() caller: Party): Promise<Value> {
    return this.#personal('route-vary', n, caller);
  }

  /** Does not say that it depends on the caller. */
  @Get('route-identity/:id')
  @UseGuards(SignIn)
  @TrackQuiet()
  @Cached()
  unvaried(@Id() n: number, @Req() request: SignedRequest): Promise<Value> {
    return this.#personal('route-identity', n, callerOf(request));
  }

  @Get('route-header/:id')
  @TrackQuiet()
  @Cached()
  translated(@Id() n: number, @Headers('accept-language') language: string): Promise<Value> {
    return this.#personal('route-header', n, speakerOf(language));
  }

  @Get('route-own-vary/:id')
  @Header('Vary', 'Accept-Language')
  @TrackQuiet()
  @Cached()
  negotiated(@Id() n: number, @Req() request: SignedRequest): Promise<Value> {
    return this.#personal('route-own-vary', n, speakerOf(request.headers['accept-language']));
  }

  @Get('route-entity/:id')
  @UseInterceptors(ClassSerializerInterceptor)
  entity(@Id() n: number): Promise<AccountEntity> {
    return this.#accounts.entity(n);
  }

  async #personal(way: ReadWay, n: number, audience: Party): Promise<Value> {
    return { ...valueOf(this.#context.slots[way][n]!, await this.#context.loadAccount(quietAccount(n))), audience };
  }
}

/** Apart, because its provider makes it request-scoped. */
@Controller()
export class TenantController {
  readonly #reports: Reports;

  constructor(@Inject(Reports) reports: Reports) {
    this.#reports = reports;
  }

  @Get('route-tenant/:id')
  report(@Id() n: number): Promise<Value> {
    return n % 2 === 0 ? this.#reports.careless(n) : this.#reports.careful(n);
  }
}
