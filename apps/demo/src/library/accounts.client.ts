import { HttpException, Injectable } from '@nestjs/common';

export interface User {
  id: number;
  name: string;
  language: string;
}

@Injectable()
export class AccountsClient {
  session(token: string): Promise<{ userId: number }> {
    return this.#get(`/internal/sessions/${encodeURIComponent(token)}`);
  }

  user(id: number): Promise<User> {
    return this.#get(`/internal/users/${id}`);
  }

  async #get<T>(path: string): Promise<T> {
    const response = await fetch(new URL(path, process.env.ACCOUNTS_URL));
    if (!response.ok) throw new HttpException(response.statusText, response.status);
    return (await response.json()) as T;
  }
}
