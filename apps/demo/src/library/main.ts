import { serve } from '../serve.js';
import { LibraryModule } from './library.module.js';

await serve(LibraryModule);
