/** Loaded into n8n. It logs the memory in use right after a garbage collection, every three seconds. */
setInterval(() => {
	globalThis.gc();
	const { heapUsed, external } = process.memoryUsage();
	console.log(`In use by ${process.pid}: ${heapUsed + external}`);
}, 3000).unref();
