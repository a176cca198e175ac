// The firing-rate equations, by Runge-Kutta steps that follow their speed.

qb.simulate_rates = (model, span, { dt, ...options } = {}) => {
  const m = new Wiring(model, span, options), { pops, r, input, tau, currents } = m;
  // A fine fixed step in Python gives the solution that these steps give. A coarse one does not.
  refuse({ "a dt above τ/1000 in the rate equations": tau.some((time) => dt > time / 1000) });
  refuse({ "noise in the rate equations": pops.some((pop) => pop.noise) });
  const nodes = pops.flatMap(({ eta }) => eta.nodes), v = new Float64Array(m.size);
  const [eta, delta, re, im] = range(4, (k) => Float64Array.from(nodes, (node) => node[k]));
  // Population p has the nodes from edges[p] up to edges[p + 1].
  const edges = Int32Array.from([0, ...np.cumsum(pops.map((pop) => pop.eta.nodes.length))]);
  const first = m.slow.length, delayed = m.channels.filter((channel) => channel.past);
  // The slow variables, and then each node's w = πτr + iv as two numbers.
  const y = Float64Array.from([
    ...m.slow.map((variable) => variable.value),
    ...m.starts.flatMap(
      (start, p) => start.w ?? pops[p].eta.nodes.flatMap(() => [PI * tau[p] * start.r, start.v]),
    ),
  ]);
  const place = (p) => first + 2 * edges[p], gaps = Float64Array.from(pops, (pop) => pop.gap);
  const paces = tau.map((value) => 1 / value), least = eta.map((value) => 1 + sqrt(abs(value)));

  function measure(y) {
    for (let p = 0, j = 0, i = first; p < r.length; p++) {
      let x = 0, V = 0;
      for (const end = edges[p + 1]; j < end; j++, i += 2) {
        x += re[j] * y[i] - im[j] * y[i + 1];
        V += re[j] * y[i + 1] + im[j] * y[i];
      }
      (r[p] = x * paces[p] * (1 / PI)), (v[p] = V);
    }
  }

  function field(t, y, slopes, isFirst) {
    measure(y);
    m.drive(t, y, slopes);
    for (let p = 0, j = 0, i = first; p < r.length; p++) {
      const gap = gaps[p], pace = paces[p], u = input[p] + at(currents[p], t) + gap * v[p];
      for (const end = edges[p + 1]; j < end; j++, i += 2) {
        const x = y[i], V = y[i + 1];
        slopes[i] = (delta[j] + (2 * V - gap) * x) * pace;
        slopes[i + 1] = (V * (V - gap) - x * x + eta[j] + u) * pace;
      }
    }
    for (let k = 0; isFirst && k < delayed.length; k++) {
      const { p, past } = delayed[k];
      past.add(t, r[p], (slopes[place(p)] * paces[p]) / PI);
    }
  }

  function longest() {
    let speed = 0;
    for (let p = 0, j = 0, i = first; p < r.length; p++) {
      for (const end = edges[p + 1]; j < end; j++, i += 2) {
        const pace = (least[j] + abs(y[i]) + abs(y[i + 1])) * paces[p];
        if (!(pace <= speed)) speed = pace;
      }
    }
    return 0.06 / (speed + m.fastest / 3);
  }

  const [rates, voltages, slow] = [pops, pops, m.slow].map((list) => list.map(() => []));
  march(m.t, stepper(field, y), longest, () => {
    measure(y);
    for (let p = 0; p < r.length; p++) rates[p].push(r[p]), voltages[p].push(v[p]);
    for (let k = 0; k < first; k++) slow[k].push(y[k]);
  });
  const w = (p) => Array.from(y.slice(place(p), place(p + 1)));
  return m.result(rates, slow, (p) => ({ v: voltages[p], end: { v: v[p], w: w(p) } }));
};

/** Return a root of f, which changes sign between a and b. */
function bisect(f, a, b) {
  const side = f(a) > 0;
  for (let k = 0; k < 60; k++) {
    if (f((a + b) / 2) > 0 === side) a = (a + b) / 2;
    else b = (a + b) / 2;
  }
  return a;
}

/** Return the steady states of one plain population, by rising rate. A synapse leaves out `kind`. */
qb.steady_states = ({ names, eta, J, tau, synapse, ...rest }) => {
  refuse({ ...rest, "steady states of this model": names || J.weight || eta.nodes.length > 1 });
  const voltage = (r) => -eta.width / (2 * PI * r), input = (r) => eta.center + J * r;
  const excess = (r) => voltage(r) ** 2 + input(r) - (PI * r) ** 2;
  // The excess falls, except between its turning points, which lie on either side of the bend.
  const slope = (r) => J - 2 * PI ** 2 * r - (2 * voltage(r) ** 2) / r;
  const bend = ((3 * eta.width ** 2) / 4) ** 0.25 / PI;
  const turns = slope(bend) > 0 ? [bisect(slope, 1e-6, bend), bisect(slope, bend, 100)] : [];
  const ends = [1e-6, ...turns, 100];
  const kind = (r) => (slope(r) > 0 ? "saddle" : J < 2 * PI ** 2 * r ? "focus" : "node");
  return range(ends.length - 1)
    .filter((k) => excess(ends[k]) * excess(ends[k + 1]) < 0)
    .map((k) => bisect(excess, ends[k], ends[k + 1]))
    .map((r) => ({ r: r / tau, v: voltage(r), input: J * r, kind: synapse ? null : kind(r) }));
};
