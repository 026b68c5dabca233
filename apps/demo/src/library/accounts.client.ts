import { HttpException, Injectable } from '@nestjs/common';
import { trackedFetch } from 'keytracker/http';

const fetchTracked = trackedFetch(fetch);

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

  /** From accounts' own cache, so what is built from it must follow that entry's trackers and stamp. */
  profile(id: number): Promise<User> {
    return this.#get(`/users/${id}`, fetchTracked);
  }

  async #get<T>(path: string, call = fetch): Promise<T> {
    const response = await call(new URL(path, process.env.ACCOUNTS_URL));
    if (!response.ok) throw new HttpException(response.statusText, response.status);
    return (await response.json()) as T;
  }
}
