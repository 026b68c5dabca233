/** Loads a package by `require` or by `import`. */
module.exports = async (how, name) => (how === 'require' ? require(name) : import(name));
