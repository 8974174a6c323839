/**
 * Calls `next` with a value: at once if it is at hand, or when its promise resolves. Unlike `await`, it makes no
 * promise for a value that is at hand, which keeps the lookups that every request makes cheap when they hit a cache.
 */
export function whenReady<Value, Result>(
  value: Value | Promise<Value>,
  next: (value: Value) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
