/**
 * Kysely takes longer to write a small query than SQLite takes to run it. Those that every event
 * passes through are therefore written once, with stand-ins where their values go.
 */
import type { Compilable, CompiledQuery, QueryResult } from 'kysely';
import type { Db } from './schema';

/** Longer lists are written anew each time, which bounds what is kept. */
const MOST_VALUES = 20;
const STAND_IN = '\0';

function mapValues(input: unknown, map: (value: unknown) => unknown): unknown {
	if (Array.isArray(input)) return input.map((it) => mapValues(it, map));
	if (input === undefined) return undefined;
	if (typeof input !== 'object' || input === null) return map(input);
	return Object.fromEntries(Object.entries(input).map(([name, it]) => [name, mapValues(it, map)]));
}

/** `build` may use nothing but its input, and may only hand the values in it to the query. */
export function precompiled<Input, Row>(
	build: (db: Db, input: Input) => Compilable<Row>,
): (db: Db, input: Input) => Promise<QueryResult<Row>> {
	const byDatabase = new WeakMap<object, Map<string, CompiledQuery<Row>>>();

	return (db, input) => {
		if (Array.isArray(input) && input.length > MOST_VALUES)
			return db.executeQuery(build(db, input));
		const values: unknown[] = [];
		const standIns = mapValues(input, (it) => `${STAND_IN}${values.push(it) - 1}`) as Input;
		if (values.length > MOST_VALUES) return db.executeQuery(build(db, input));

		const { adapter } = db.getExecutor();
		const byShape = byDatabase.get(adapter) ?? new Map<string, CompiledQuery<Row>>();
		const shape = JSON.stringify(standIns);
		const query = byShape.get(shape) ?? build(db, standIns).compile();
		byDatabase.set(adapter, byShape.set(shape, query));

		const parameters = query.parameters.map((it) =>
			typeof it === 'string' && it.startsWith(STAND_IN) ? values[Number(it.slice(1))] : it,
		);
		return db.executeQuery({ ...query, parameters });
	};
}
