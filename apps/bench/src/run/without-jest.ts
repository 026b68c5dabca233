export const describe = undefined;
export const test = undefined;
