exports.describe = (name) => ({
	name,
	displayName: name,
	description: name,
	group: ['trigger'],
	version: [1, 1.1],
	defaults: { name },
	inputs: [],
	outputs: ['main'],
	properties: [],
	webhooks: [{ name: 'default', httpMethod: 'POST', responseMode: 'onReceived', path: 'webhook' }],
});
