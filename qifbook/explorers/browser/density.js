// The continuity and Fokker-Planck equations of one population, in the moments Z of exp(ikθ)
// with V = c tan(θ/2). Appendix D derives them. So few modes suit only smooth densities.

const MODES = 52;

qb.simulate_density = (model, span, options = {}) => {
  const m = new Wiring(model, span, options), { eta, tau, noise, gap } = model, [start] = m.starts;
  const isHard = m.names || gap || m.channels[0].past || eta.nodes.length > 1;
  refuse({ "the density of this model": isHard });
  const c = start.c ?? (noise ? 3 : sqrt(abs(eta.center) + eta.width)), first = m.slow.length;
  // The slow variables, and then Z₀ … and a last zero, as two numbers each.
  const y = new Float64Array(first + 2 * MODES + 4), turned = new Float64Array(y.length);
  const x = PI * tau * start.r, size = (c + x) ** 2 + start.v ** 2;
  const modulus = sqrt(((c - x) ** 2 + start.v ** 2) / size);
  const angle = atan2(2 * c * start.v, c * c - x * x - start.v ** 2);
  const lorentzian = (k) => [modulus ** k * cos(k * angle), modulus ** k * sin(k * angle)];
  y.set([...m.slow.map((variable) => variable.value), ...(start.Z ?? range(MODES + 1, lorentzian).flat())]);
  const fade = Float64Array.from(range(MODES + 1), (k) => 2 * exp(-30 * (k / MODES) ** 16));

  /** Sum a cosine and a sine series of the moments z, which begin at i, at the phase θ. */
  function series(z, i, theta) {
    const dc = cos(theta), ds = sin(theta);
    let re = 1, im = 0;
    for (let k = 1, C = dc, S = ds; k <= MODES; k++) {
      re += fade[k] * (z[i + 2 * k] * C + z[i + 2 * k + 1] * S);
      im += fade[k] * (z[i + 2 * k] * S - z[i + 2 * k + 1] * C);
      const next = C * dc - S * ds;
      (S = S * dc + C * ds), (C = next);
    }
    return [re, im];
  }

  function field(t, y, slopes) {
    let top = 1; // the cosine series at θ = π, where the neurons spike
    for (let k = 1; k <= MODES; k++) top += (k & 1 ? -fade[k] : fade[k]) * y[first + 2 * k];
    m.r[0] = (c * top) / (PI * tau);
    m.drive(t, y, slopes);
    const u = eta.center + m.input[0] + at(m.currents[0], t), end = first + 2 * MODES;
    const z = turned, per = 1 / c, D = noise * per, delta = +eta.width, pace = 1 / tau;
    for (let k = 1, i = first + 2; i <= end; k++, i += 2) { // what d/dV makes of the moments
      z[i] = -k * per * (y[i + 1] + (y[i - 1] + y[i + 3]) / 2);
      z[i + 1] = k * per * (y[i] + (y[i - 2] + y[i + 2]) / 2);
    }
    for (let k = 1, i = first + 2; i <= end; k++, i += 2) {
      let re = c * (y[i] - (y[i - 2] + y[i + 2]) / 2);
      let im = c * (y[i + 1] - (y[i - 1] + y[i + 3]) / 2);
      if (D) {
        re += D * (z[i] + (z[i - 2] + z[i + 2]) / 2);
        im += D * (z[i + 1] + (z[i - 1] + z[i + 3]) / 2);
      }
      slopes[i] = (u * z[i] - delta * z[i + 1] - k * im) * pace;
      slopes[i + 1] = (u * z[i + 1] + delta * z[i] + k * re) * pace;
    }
  }

  const force = () => abs(eta.center) + eta.width + abs(m.input[0] + at(m.currents[0], span[0]));
  const longest = () => tau / (1.6 * MODES * (c + force() / c) + 2 * noise * (MODES / c) ** 2);
  const r = [], v = [], moments = [], slow = m.slow.map(() => []);
  march(m.t, stepper(field, y), longest, () => {
    const [re, im] = series(y, first, PI);
    r.push((c * re) / (PI * tau)), v.push(c * im), moments.push(y.slice(first));
    slow.forEach((row, k) => row.push(y[k]));
  });
  function density(voltages, t) {
    const Z = moments[round((t - m.t[0]) / (m.t[1] - m.t[0]))];
    return voltages.map((V) => (c * series(Z, 0, 2 * atan(V / c))[0]) / (PI * (c * c + V * V)));
  }
  return m.result([r], slow, () => ({ v, density, end: { v: v.at(-1), c, Z: moments.at(-1) } }));
};
