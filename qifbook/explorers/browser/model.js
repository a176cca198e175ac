// qifbook's models, and the wiring that the three solvers share. Keyword arguments come last, as
// one object. An option that is missing here is refused, never dropped.

function refuse(options) {
  const [name] = Object.keys(options).filter((key) => options[key]);
  if (name) throw new Error(`the browser's solvers do not have ${name}`);
}

const qb = {
  // A node is [Re η, -Im η, Re weight, Im weight]; see Distribution.nodes.
  Lorentzian: (center, width) => ({ center, width, nodes: [[center, width, 1, 0]] }),
  Gaussian(center, width) {
    const x = range(43, (k) => 0.35 * (k - 21)), size = x.map((point) => exp(-(point * point) / 2));
    const [re, im] = [cos, sin].map((f) => x.map((point, k) => size[k] * f(1.5 * point))), all = sum(re);
    const nodes = x.map((point, k) => [center + width * point, 1.5 * width, re[k] / all, im[k] / all]);
    return { center, width, nodes };
  },
  Synapse: (decay, rest = {}) => (refuse(rest), { decay }),
  Plasticity: (recovery, release, { facilitation = 0 } = {}) =>
    ({ recovery, release, facilitation }),
  Adaptation: (strength, decay, { rise = 0 } = {}) => ({ strength, decay, rise }),
  Connection: (weight, { delay = 0, plasticity, ...rest } = {}) =>
    (refuse(rest), { weight, delay, plasticity }),
  Population(eta, { J = 0, tau = 1, noise = 0, gap = 0, synapse, feedback, ...rest } = {}) {
    refuse({ ...rest, "a positional J": typeof arguments[1] === "number" });
    return { eta: eta.nodes ? eta : qb.Lorentzian(eta, 0), J, tau, noise, gap, synapse, feedback };
  },
  Circuit(populations, couplings) {
    const names = Object.keys(populations);
    const ends = (key) => key.split(",").map((x) => names.indexOf(x));
    const links = Object.entries(couplings).map(([key, weight]) => [...ends(key), weight]);
    return { names, pops: Object.values(populations), links };
  },
  Start: (r, v, slow = {}) => ({ r, v, slow }),
  Step: (size, { start = 0, stop = Infinity } = {}) =>
    unary((t) => (start <= t && t < stop ? size : 0)),
  Sine: (size, omega) => unary((t) => size * sin(omega * max(t, 0))),
};

qb.Circuit.from_matrix = (pop, weights, rest = {}) => {
  refuse(rest);
  const links = weights.flatMap((row, target) => row.map((weight, source) => [source, target, weight]));
  return { names: range(weights.length, String), pops: weights.map(() => pop), links };
};

/** The past of a rate, as cubics between the points that it was told; constant before them. */
class Past {
  constructor(t, r) {
    Object.assign(this, { times: [t], rates: [r], slopes: [0] });
  }

  add(t, r, slope) {
    this.times.push(t), this.rates.push(r), this.slopes.push(slope);
  }

  at(t) {
    const { times, rates, slopes } = this;
    let a = 0, b = times.length - 1;
    if (t <= times[a] || t >= times[b]) return rates[t <= times[a] ? a : b];
    while (b - a > 1) {
      const middle = (a + b) >> 1;
      if (times[middle] <= t) a = middle;
      else b = middle;
    }
    const h = times[b] - times[a], x = (t - times[a]) / h, rise = rates[b] - rates[a];
    const bend = (1 - x) * (h * slopes[a] - rise) - x * (h * slopes[b] - rise);
    return rates[a] + x * (rise + (1 - x) * bend);
  }
}

/** A model under a current, from a start: all that lies between the rates and the inputs. */
class Wiring {
  constructor(model, [t0, t1], { current = 0, initial, sample_dt, ...rest }) {
    refuse(rest);
    const { names, pops = [model], links = [] } = model, size = pops.length;
    const each = (x, isShared) => pops.map((_, p) => (isShared ? x : x[names[p]] ?? x[p]));
    Object.assign(this, { names, pops, size, slow: [], channels: [], fastest: 0 });
    this.currents = each(current, !names || typeof current !== "object").map((input) => input ?? 0);
    initial ??= qb.steady_states(model)[0];
    this.starts = each(initial, !names || typeof initial[0] === "number").map(
      (x) => x.end ?? (x.length > 2 ? { r: 0, V: x } : x.length ? qb.Start(...x) : x),
    );
    this.t = np.linspace(t0, t1, round((t1 - t0) / (sample_dt ?? 0.01 * pops[0].tau)) + 1);
    this.tau = Float64Array.from(pops, (pop) => pop.tau);
    [this.r, this.input] = range(2, () => new Float64Array(size));
    const columns = new Map(), rows = pops.map(() => []);
    for (const [source, target, coupling] of [...pops.map((pop, p) => [p, p, pop.J]), ...links]) {
      const { delay, plasticity } = coupling;
      const key = delay || plasticity ? JSON.stringify([source, delay, plasticity]) : source;
      if (!columns.has(key)) columns.set(key, this.channels.push(this.channel(source, coupling)) - 1);
      const column = columns.get(key);
      rows[target][column] = (rows[target][column] ?? 0) + pops[target].tau * (coupling.weight ?? coupling);
    }
    this.weights = Float64Array.from(rows.flatMap((row) => range(columns.size, (k) => row[k] ?? 0)));
    this.signals = new Float64Array(columns.size);
    this.tired = pops.flatMap(({ feedback, tau }, p) => {
      if (!feedback) return [];
      const { strength, decay, rise } = feedback, goal = strength * tau * this.starts[p].r;
      const a = this.variable(p, "a", goal, decay);
      const b = rise ? this.variable(p, "a_rising", goal, rise) : -1;
      return { p, gain: strength * tau, decay, rise, a, b };
    });
  }

  /** Add a slow variable, which starts at `steady` unless the start names it. Return its place. */
  variable(p, name, steady, time) {
    refuse({ [`a second ${name}`]: this.slow.some((other) => other.p === p && other.name === name) });
    this.fastest = max(this.fastest, 1 / time);
    return this.slow.push({ p, name, value: this.starts[p].slow?.[name] ?? steady }) - 1;
  }

  /** Lay out the way of population p's rate through plasticity or a delay, and its synapse. */
  channel(p, { delay = 0, plasticity }) {
    refuse({ "delayed plasticity": delay && plasticity });
    refuse({ "a delay that carries on": delay && this.starts[p].isEnd });
    const { recovery = 0, release = 0, facilitation = 0 } = plasticity ?? {};
    const decay = this.pops[p].synapse?.decay ?? 0;
    const past = delay ? new Past(this.t[0], this.starts[p].r) : null;
    let { r } = this.starts[p], x = -1, u = -1;
    if (plasticity) {
      const share = (release * (1 + facilitation * r)) / (1 + release * facilitation * r);
      x = this.variable(p, "x", 1 / (1 + share * r * recovery), recovery);
      if (facilitation) u = this.variable(p, "u", share, facilitation);
      r *= share / (1 + share * r * recovery);
    }
    const s = decay ? this.variable(p, "s", r, decay) : -1;
    return { p, delay, past, recovery, release, facilitation, decay, x, u, s };
  }

  /** From `r` and the slow variables, which come first in y, find their slopes and `input`. */
  drive(t, y, slopes) {
    const { r, input, signals, weights, channels, tired } = this;
    for (let k = 0; k < channels.length; k++) {
      const channel = channels[k];
      let signal = channel.past ? channel.past.at(t - channel.delay) : r[channel.p];
      if (channel.x >= 0) {
        const u = channel.u < 0 ? channel.release : y[channel.u];
        const gain = channel.release * (1 - u) * signal;
        if (channel.u >= 0) slopes[channel.u] = (channel.release - u) / channel.facilitation + gain;
        signal *= u * y[channel.x];
        slopes[channel.x] = (1 - y[channel.x]) / channel.recovery - signal;
      }
      if (channel.s >= 0) slopes[channel.s] = (signal - y[channel.s]) / channel.decay;
      signals[k] = channel.s >= 0 ? y[channel.s] : signal;
    }
    for (let p = 0, i = 0; p < input.length; p++) {
      let total = 0;
      for (let k = 0; k < signals.length; k++) total += weights[i++] * signals[k];
      input[p] = total;
    }
    for (let k = 0; k < tired.length; k++) {
      const { p, gain, decay, rise, a, b } = tired[k];
      if (rise) slopes[b] = (gain * r[p] - y[b]) / rise;
      slopes[a] = ((rise ? y[b] : gain * r[p]) - y[a]) / decay;
      input[p] -= y[a];
    }
  }

  /** Return a trace, or a circuit's traces by name, from a row for each rate and slow variable. */
  result(r, slow, more) {
    const traces = this.pops.map((_, p) => {
      const columns = this.slow.flatMap(({ name, p: q }, k) => (q === p ? [[name, slow[k]]] : []));
      const { end, ...rest } = more(p), last = columns.map(([name, row]) => [name, row.at(-1)]);
      const state = { r: r[p].at(-1), slow: Object.fromEntries(last), isEnd: true, ...end };
      const named = Object.fromEntries(columns);
      return { t: this.t, r: r[p], s: named.s ?? r[p], slow: named, end: state, ...rest };
    });
    if (!this.names) return traces[0];
    const circuit = Object.fromEntries(this.names.map((name, p) => [name, traces[p]]));
    return Object.defineProperties(circuit, { t: { value: this.t }, r: { value: r } });
  }
}

/** Return a function that takes y through one Runge-Kutta step of field(t, y, slopes). */
function stepper(field, y) {
  const arrays = [y, ...range(5, () => new Float64Array(y.length))];
  return (t, h) => {
    const [y, trial, a, b, c, d] = arrays, n = y.length;
    // The ends are read just inside the step, because a current may jump at either.
    field(t + 1e-9, y, a, true);
    for (let i = 0; i < n; i++) trial[i] = y[i] + (h / 2) * a[i];
    field(t + h / 2, trial, b, false);
    for (let i = 0; i < n; i++) trial[i] = y[i] + (h / 2) * b[i];
    field(t + h / 2, trial, c, false);
    for (let i = 0; i < n; i++) trial[i] = y[i] + h * c[i];
    field(t + h - 1e-9, trial, d, false);
    for (let i = 0; i < n; i++) y[i] += (h / 6) * (a[i] + 2 * (b[i] + c[i]) + d[i]);
  };
}

/** Step through the times t, no step longer than longest(), and call sample() at each of them. */
function march(t, step, longest, sample) {
  for (let k = 0, now = t[0]; k < t.length; now = t[k++]) {
    while (now < t[k] - 1e-9) {
      const h = (t[k] - now) / ceil((t[k] - now) / longest());
      step(now, h);
      now += h;
    }
    sample();
  }
}
