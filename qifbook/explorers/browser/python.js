// What translate.py needs of Python and NumPy. Lists, tuples and arrays are all arrays here, and
// arithmetic on any of them goes entry by entry. So join lists as [*a, *b], and test them by len.

const { PI, abs, atan, atan2, ceil, cos, exp, floor, max, min, round, sin, sqrt, tan, tanh } = Math;

function range(n, f = (k) => k) {
  const values = [];
  for (let k = 0; k < n; k++) values.push(f(k));
  return values;
}
const sum = (values) => values.reduce((a, b) => a + b, 0);
const clip = (x, low, high) => min(max(x, low), high);
// Once V8 has met mixed arrays at an x[k], it boxes all numbers there. It does not at x.at(k).
const depth = (x) => (typeof x === "object" ? 1 + depth(x.at(0)) : 0);
const at = (current, t) => (typeof current === "function" ? current(t) : current);

const BASIC = ["Add", "Sub", "Mult", "Div"];

/** Do BASIC[op] for n entries, without the cost of a call for each. */
function basic(op, a, b, n) {
  const out = new Array(n), left = depth(a), right = depth(b);
  const x0 = left ? 0 : +a, y0 = right ? 0 : +b;
  for (let k = 0; k < n; k++) {
    const x = left ? +a.at(k) : x0, y = right ? +b.at(k) : y0;
    out[k] = op === 0 ? x + y : op === 1 ? x - y : op === 2 ? x * y : x / y;
  }
  return out;
}

/** Extend f from two numbers to arrays, as NumPy broadcasts, and to currents. */
function binary(f) {
  const op = BASIC.indexOf(f.name);
  const spread = (a, b) => {
    if (typeof a === "function" || typeof b === "function") {
      return unary((t) => f(at(a, t), at(b, t)));
    }
    const left = depth(a), right = depth(b);
    if (!left && !right) return f(a, b);
    const n = (left >= right ? a : b).length, isFlat = max(left, right) === 1;
    if (left === right && a.length !== b.length) throw new Error("two arrays differ in length");
    if (isFlat && op >= 0) return basic(op, a, b, n);
    const out = new Array(n), g = isFlat ? f : spread;
    if (left > right) for (let k = 0; k < n; k++) out[k] = g(a[k], b);
    else if (left < right) for (let k = 0; k < n; k++) out[k] = g(a, b[k]);
    else for (let k = 0; k < n; k++) out[k] = g(a[k], b[k]);
    return out;
  };
  return (a, b) => (typeof a === "number" && typeof b === "number" ? f(a, b) : spread(a, b));
}

function unary(f) {
  const spread = (x) => range(x.length, (k) => (typeof x[k] === "object" ? spread(x[k]) : f(x[k])));
  return (x) => (typeof x === "object" ? spread(x) : f(x));
}

const extended = (extend, functions) =>
  Object.fromEntries(Object.entries(functions).map(([name, f]) => [name, extend(f)]));

const py = {
  ...extended(binary, {
    Add: (a, b) => a + b, Sub: (a, b) => a - b, Mult: (a, b) => a * b, Div: (a, b) => a / b,
    Pow: (a, b) => (b === 2 ? a * a : a ** b),
    FloorDiv: (a, b) => floor(a / b), Mod: (a, b) => a - b * floor(a / b),
    Lt: (a, b) => a < b, LtE: (a, b) => a <= b, Gt: (a, b) => a > b, GtE: (a, b) => a >= b,
    Eq: (a, b) => a === b, NotEq: (a, b) => a !== b, BitAnd: (a, b) => a && b,
  }),
  USub: unary((x) => -x), Not: (x) => !x, max, min, range, round, float: Number, str: String,
  len: (x) => x.length,
  append: (list, x) => list.push(x),
  join: (between, texts) => texts.join(between),
  get: (dict, key, otherwise) => dict[key] ?? otherwise,
  clear: (dict) => Object.keys(dict).forEach((key) => delete dict[key]),
  items: Object.entries, values: Object.values,
  index(x, k) {
    if (typeof k === "object") return x.filter((_, j) => k[j]); // a mask
    return x[k < 0 ? x.length + k : k];
  },
  slice(x, low, high, step = 1) { // backwards only from end to end
    const part = step < 0 ? x.slice().reverse() : x.slice(low, high);
    return range(ceil(part.length / abs(step)), (k) => part[k * abs(step)]);
  },
  /** Keep the last result of f, as lru_cache(1) does. */
  remembered(f) {
    let key, result;
    return (...args) => {
      if (key !== String(args)) [key, result] = [String(args), f(...args)];
      return result;
    };
  },
};

const np = {
  ...extended(unary, { abs, cos, exp, sin, sqrt, tan, tanh, arctan: atan, sign: Math.sign }),
  ...extended(binary, { arctan2: atan2, hypot: Math.hypot, maximum: max, minimum: min }),
  pi: PI, nan: NaN,
  sum: (x, axis) => (axis === 0 ? x.reduce(py.Add) : sum(x)),
  array: (x) => Array.from(x),
  arange: (n) => range(n),
  linspace: (a, b, n) => range(n, (k) => a + ((b - a) * k) / (n - 1)),
  concatenate: (arrays) => [].concat(...arrays),
  repeat: (x, n) => range(n * x.length, (k) => x[floor(k / n)]),
  clip: (x, low, high) => np.minimum(np.maximum(x, low), high),
  where(test, a, b) {
    const pick = (x, k) => (depth(x) ? x[k] : x);
    return depth(test) ? test.map((holds, k) => pick(holds ? a : b, k)) : test ? a : b;
  },
  mean: (x) => sum(x) / x.length,
  max: (x) => x.reduce((a, b) => max(a, b)),
  min: (x) => x.reduce((a, b) => min(a, b)),
  argmax: (x) => x.indexOf(np.max(x)),
  argmin: (x) => x.indexOf(np.min(x)),
  diff: (x) => range(x.length - 1, (k) => x[k + 1] - x[k]),
  cumsum: (x, total = 0) => x.map((term) => (total += term)),
  /** Count the values between evenly spaced edges. */
  histogram(x, edges) {
    const bins = edges.length - 1, low = +edges[0], scale = 1 / (edges[1] - low);
    const counts = new Int32Array(bins);
    for (let j = 0, n = x.length; j < n; j++) {
      const bin = (x[j] - low) * scale;
      if (bin >= 0 && bin < bins) counts[bin | 0]++;
    }
    return [Array.from(counts), edges];
  },
};
