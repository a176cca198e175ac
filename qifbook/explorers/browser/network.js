// Spiking neurons, by qifbook's splitting method: exact flows between shared kicks.
// The starting phases are not those of Python's generator, so the two agree spike for spike only
// from given voltages.

const quantile = (p) => tan(PI * (p - 0.5));

/** Return n rising currents: the "matched" sample of a Lorentzian. */
function sample(center, width, n) {
  const offsets = range(n, (j) => quantile((j + 0.5) / n));
  // An outer cell gets its mean of √|η|. This is the integral of √cot(πp), times π√2.
  const integral = (p) => {
    const y = sqrt(2 * tan(PI * p)), half = (y * y) / 2;
    return atan2(y, 1 - half) + Math.atanh(y / (1 + half));
  };
  for (let j = 0; j < min(32, floor(n / 4)); j++) {
    const root = (n * (integral((j + 1) / n) - integral(j / n))) / (PI * sqrt(2));
    [offsets[j], offsets[n - 1 - j]] = [-root * root, root * root];
  }
  return Float64Array.from(offsets).map((offset) => center + width * offset);
}

/** Return the T of the exact step V -> (V + uT)/(1 - TV). */
function flowFactor(u, h) {
  const root = sqrt(abs(u)) + 1e-100;
  return (u > 0 ? tan(root * h) : tanh(root * h)) / root;
}

/** Return what a step of h needs to know of each neuron. A live run asks again for every frame. */
const prepare = py.remembered((center, width, n, h) => {
  const u = sample(center, width, n), T = u.map((input) => flowFactor(input, h));
  const brink = u.map((input) => 1 / flowFactor(input, h / 2)); // from here it spikes in half a step
  // Before the neuron `fast`, a step that ends beyond the brink has TV > tan(x)/tan(3x/2) > 1/2,
  // where x = h√u < 1/2. So one comparison rules out both that and a spike.
  const fast = u.filter((input) => input * h * h < 0.25).length;
  // The fastest neurons make whole turns, and then a flow that may run backwards (T < 0).
  const turns = (time) => sum(u.map((input) => round((time * sqrt(max(input, 0))) / PI)));
  const halfTurns = turns(h / 2) - brink.filter((input) => input < 0).length;
  return { u, T, shift: T.map((factor, j) => factor * u[j]), brink, fast, turns: turns(h), halfTurns };
});

/** The neurons of population p. A kick V -> aV + b waits, and is applied on the way into a flow. */
class Neurons {
  constructor({ eta, tau, gap }, p, start, n, dt, record) {
    refuse({ "a network with Gaussian currents": eta.nodes.length > 1 });
    const h = dt / tau;
    const { u } = Object.assign(this, prepare(eta.center, eta.width, start.V?.length ?? n, h));
    const phase = (j) => quantile(((j + 0.5) * 0.6180339887498949 + p * Math.SQRT2) % 1);
    const settled = (offset, j) => sqrt(abs(offset)) * (offset > 0 ? phase(j) : -1);
    const drawn = (offset, j) =>
      "input" in start ? settled(offset + start.input, j) : start.v + PI * tau * start.r * phase(j);
    this.V = start.V ? Float64Array.from(start.V) : u.map(drawn);
    this.ahead = this.halfTurns + this.V.filter((V, j) => V >= this.brink[j]).length;
    [this.isRecorded, this.fired] = [new Uint8Array(u.length), new Int32Array(u.length)];
    for (const j of record || []) this.isRecorded[j] = 1;
    Object.assign(this, { a: 1, b: 0, v: 0, shrink: exp((-gap * h) / 2) });
    this.spikes = { t: [], neuron: [] };
    this.measure();
  }

  /** Find v for gap junctions. A Lorentzian's mean of 1/(V + iR) is 1/(v + i(πτr + R)). */
  measure() {
    if (this.shrink === 1) return;
    const { V } = this, R = 20;
    let re = 0, im = 0;
    for (let j = 0, n = V.length; j < n; j++) {
      const share = 1 / (V[j] * V[j] + R * R);
      (re += V[j] * share), (im += share);
    }
    this.v = (V.length * re) / (re * re + (R * im) ** 2);
  }

  /** Add half a step of gap junctions, and a push to every voltage. */
  kick(push) {
    this.a *= this.shrink;
    this.b = this.shrink * this.b + (1 - this.shrink) * this.v + push;
    this.v += push;
  }

  /** Flow for the step around the time t. Return the spikes that were not foreseen. */
  flow(t) {
    const { V, T, shift, brink, isRecorded, fired } = this;
    const a = +this.a, b = +this.b, n = V.length, fast = this.fast | 0;
    let spikes = this.turns - this.ahead, ahead = this.halfTurns, count = 0;
    // Most of a redraw is this loop. A call in it, even a rare one, would slow every pass.
    for (let j = 0; j < n; j++) {
      const before = a * V[j] + b, denominator = 1 - T[j] * before - 1e-100;
      V[j] = (before + shift[j]) / denominator;
      if (denominator < 0.5 || j >= fast) {
        if (V[j] >= brink[j]) ahead++;
        if (denominator < 0) fired[count++] = j;
      }
    }
    for (let k = 0; k < count; k++) {
      const j = fired[k];
      spikes += T[j] < 0 ? -1 : 1;
      if (isRecorded[j]) this.spikes.t.push(t), this.spikes.neuron.push(j);
    }
    (this.a = 1), (this.b = 0), (this.ahead = ahead);
    this.measure();
    return spikes;
  }

  voltages() {
    const V = this.V.slice(), a = +this.a, b = +this.b;
    for (let j = 0, n = V.length; j < n; j++) V[j] = a * V[j] + b;
    return V;
  }
}

/** Each step is a sample. `record` is a list or 0, and `snapshots` are taken at all samples. */
qb.simulate_network = (model, span, { n, dt, record, snapshots, ...options }) => {
  const m = new Wiring(model, span, options), { pops, size, t } = m, h = dt / 2;
  refuse({ "noisy neurons": pops.some((pop) => pop.noise) });
  refuse({ "a dt other than sample_dt": dt !== options.sample_dt });
  const cells = pops.map((pop, p) => new Neurons(pop, p, m.starts[p], n, dt, record));
  const rates = pops.map(() => range(t.length, () => 0)), slow = m.slow.map((variable) => [variable.value]);
  // The slow variables, and then each population's input, integrated over the half-step.
  const y = Float64Array.from([...slow.flat(), ...range(size, () => 0)]), first = slow.length;
  let middle;
  const relax = stepper((_, y, slopes) => {
    m.drive(middle, y, slopes);
    for (let p = 0; p < size; p++) slopes[first + p] = m.input[p];
  }, y);

  /** Turn the spikes of the half-step from `now`, which belong to the sample k, into kicks. */
  function halfStep(now, k) {
    middle = now + h / 2;
    for (const { p, past } of m.channels) past?.add(middle, m.r[p], 0);
    if (first) relax(now, h);
    else m.drive(middle, y, y);
    for (let p = 0; p < size; p++) {
      const I = m.currents[p];
      const mean = (at(I, now + 1e-9) + 4 * at(I, middle) + at(I, now + h - 1e-9)) / 6;
      cells[p].kick(((first ? y[first + p] : h * m.input[p]) + h * mean) / m.tau[p]);
      y[first + p] = 0;
      rates[p][k] += k % (t.length - 1) ? m.r[p] / 2 : m.r[p];
    }
  }

  const shots = cells.map((group) => (snapshots ? [group.voltages()] : []));
  for (let k = 0; k < t.length - 1; k++) {
    for (let p = 0; p < size; p++) m.r[p] = cells[p].ahead / (cells[p].V.length * h);
    halfStep(t[k], k);
    for (let p = 0; p < size; p++) m.r[p] = cells[p].flow(t[k] + h) / (cells[p].V.length * h);
    halfStep(t[k] + h, k + 1);
    for (let i = 0; i < first; i++) slow[i].push(y[i]);
    if (snapshots) cells.forEach((group, p) => shots[p].push(group.voltages()));
  }
  const more = (p) =>
    ({ spikes: cells[p].spikes, snapshots: shots[p], end: { V: cells[p].voltages() } });
  return m.result(rates, slow, more);
};
