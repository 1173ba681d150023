const made = globalThis.madeInThisProcess ?? new Map();

/** For what is slow to make and never changes. All test files of a process share it, by its name. */
function madeOnce(name, make) {
	if (!made.has(name)) made.set(name, make());
	return made.get(name);
}

module.exports = { madeOnce };
