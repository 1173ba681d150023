/** Loaded into n8n. It logs the memory in use right after a garbage collection, every three seconds. */
const { isMainThread } = require('node:worker_threads');

function logMemory() {
	globalThis.gc();
	const { heapUsed, external } = process.memoryUsage();
	console.log(`In use by ${process.pid}: ${heapUsed + external}`);
}

if (isMainThread) setInterval(logMemory, 3000).unref();
