import { serve } from '../serve.js';
import { AccountsModule } from './accounts.module.js';

await serve(AccountsModule);
