export { send } from './send.js';
export { type Blog, type Caching, startBlog } from './start-blog.js';
export { type BlogRequest, workload } from './workload.js';
