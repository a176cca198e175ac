// Builds any explorer's picture and controls from its description, and keeps them in step.
// Labels arrive as HTML, with their formulas typeset.

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

class Explorer {
  /** `view` has compute(values), and for each panel its drag's locate(x, y), if there is one. */
  constructor(root, description, view) {
    Object.assign(this, { root, description, view, shows: [], seconds: 0, visible: false });
    const { panels, rows, controls, clock, flows } = description;
    const body = add(root, "div", { className: "qif-body" });
    root.prepend(body);
    const picture = add(body, "div", { className: "qif-picture" });
    this.axes = rows.flatMap((members) => {
      const row = add(picture, "div", { className: "qif-row" });
      row.style.flexGrow = 100 * panels[members[0]].size;
      return members.map((k) => this.addPanel(row, panels[k], view.locate[k]));
    });
    add(body, "p", { className: "qif-instruction", innerHTML: description.instruction });
    const sliders = add(body, "div", { className: "qif-controls" });
    const foot = add(body, "div", { className: "qif-foot" });
    const button = (innerHTML, onclick) =>
      add(foot, "button", { type: "button", innerHTML, onclick });
    this.controls = Object.fromEntries(controls.map((control) => [control.name, control]));
    for (const control of controls) {
      if (control.type !== "Button") this.addControl(sliders, control);
      else button(control.label, () => this.press(control.name)).className = "qif-action";
    }
    if (clock || flows) this.player = button("", () => this.play(!this.playing));
    button("Reset", () => this.reset());
    if (description.readouts.length) this.addReadouts(foot, description.readouts);
    root.classList.add("qif-running");
    this.axes.forEach((axes) => axes.fit());
    this.reset();
    this.update();
    this.watch(picture);
  }

  addPanel(row, panel, locate) {
    const cell = add(row, "div", { className: "qif-panel" });
    cell.style.flexGrow = 100 * panel.size;
    const legend = add(cell, "div", { className: "qif-legend" });
    add(legend, "b", { innerHTML: panel.y.label });
    for (const { series, kind, colour, label } of panel.marks.filter((mark) => mark.label)) {
      const entry = add(legend, "span", { innerHTML: `<i class="qif-${kind}"></i>${label}` });
      entry.firstChild.style.color = `var(--qif-${colour})`;
      this.shows.push(() => (entry.style.visibility = this.series[series] ? "" : "hidden"));
    }
    const frame = add(cell, "div", { className: "qif-frame" });
    const canvas = add(frame, "canvas", { role: "img", ariaLabel: panel.alt });
    if (panel.x.label && !panel.shares) {
      add(cell, "div", { className: "qif-axis", innerHTML: panel.x.label });
    }
    const axes = new Axes(canvas, panel, panel.shares);
    if (panel.drag) this.addDrag(frame, axes, panel.drag, locate);
    return axes;
  }

  /** A mouse drags anywhere. A finger taps anywhere or drags the handle, and otherwise scrolls. */
  addDrag(frame, axes, drag, locate) {
    // One that only slides sideways is a tab on the axis, so that nobody takes it for a point.
    const isGrip = !drag.y && !locate;
    const handle = add(frame, "div", { className: isGrip ? "qif-handle qif-grip" : "qif-handle" });
    const move = (event) => {
      const [x, y] = locate?.(...axes.at(event)) ?? axes.at(event);
      if (drag.x) this.set(drag.x, x);
      if (drag.y) this.set(drag.y, y);
    };
    frame.classList.add("qif-draggable");
    frame.onpointerdown = (event) => {
      if (event.button || (event.pointerType !== "mouse" && event.target !== handle)) return;
      frame.setPointerCapture(event.pointerId);
      frame.onpointermove = move;
      move(event);
    };
    frame.onpointerup = frame.onpointercancel = () => (frame.onpointermove = null);
    frame.onclick = move;
    this.shows.push(() => {
      const [[x], [y]] = this.result[drag.handle];
      handle.style.left = `${axes.toX(x)}px`;
      handle.style.top = `${isGrip ? axes.box.top + axes.box.h : axes.toY(y)}px`;
    });
  }

  /** Fill in templates such as "rate {r:.2f}". One whose value is missing stays hidden. */
  addReadouts(parent, templates) {
    const line = add(parent, "div", { className: "qif-readouts" });
    for (const template of templates) {
      const [field, name, digits] = template.match(/\{(\w+)(?::\.(\d)f)?\}/);
      const entry = add(line, "span", { innerHTML: template.replace(field, "<b></b>") });
      this.shows.push(() => {
        const value = this.result[name];
        entry.hidden = value === undefined;
        if (entry.hidden) return;
        entry.querySelector("b").textContent = digits ? format(value, +digits) : value;
      });
    }
  }

  addControl(parent, { name, label, plain, value, low, high, step, options }) {
    const row = add(parent, "label");
    add(row, "span", { innerHTML: label });
    if (typeof value === "string") {
      const menu = add(row, "select", { name, ariaLabel: plain });
      menu.onchange = () => this.set(name, menu.value);
      options.forEach((option) => add(menu, "option", { textContent: option }));
      this.shows.push(() => menu.value !== this.values[name] && (menu.value = this.values[name]));
      return;
    }
    const limits = options ? { min: 0, max: options.length - 1 } : { min: low, max: high, step };
    const shown = add(row, "b");
    const input = add(row, "input", { type: "range", name, ariaLabel: plain, ...limits });
    input.oninput = () => this.set(name, options ? options[input.value] : +input.value);
    const digits = String(step).split(".")[1]?.length ?? 0;
    this.shows.push(() => {
      const now = this.values[name], text = options ? now.toLocaleString("en") : format(now, digits);
      if (text === shown.textContent) return;
      input.value = options ? options.indexOf(now) : now;
      input.ariaValueText = shown.textContent = text;
    });
  }

  /** Set a control, to the nearest position if it is a slider. Taking hold of the time stops it. */
  set(name, value) {
    const { low, high, step, options } = this.controls[name];
    if (step) value = +clip(step * round(value / step), low, high).toFixed(9);
    else if (typeof value === "number") value = options[np.argmin(np.abs(py.Sub(options, value)))];
    this.values[name] = value;
    if (name === "t") this.play(false);
    this.stale = true;
    this.wake();
  }

  press(name) {
    this.values[name] = this.values.t;
    this.play(true); // what the button does takes time to show
  }

  reset() {
    const { controls, clock } = this.description;
    this.values = { t: clock?.start, memory: {} };
    for (const { name, value } of controls) this.values[name] = value;
    [this.stale, this.seconds] = [true, 0];
    this.play(Boolean(this.player) && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  }

  play(playing) {
    [this.playing, this.time, this.last] = [playing, this.values.t, undefined];
    if (this.player) this.player.textContent = playing ? "Pause" : "Play";
    this.wake();
  }

  /** Ask for one frame, however many changes come before it. */
  wake() {
    this.request ??= requestAnimationFrame((now) => {
      this.request = null;
      const isMoving = this.playing && this.visible;
      if (isMoving) {
        // A slow frame or a hidden tab delays the clock, rather than leaving work to catch up on.
        this.tick(min(now - (this.last ?? now), 100) / 1000);
        this.last = now;
        this.wake();
      }
      if (this.stale) this.update();
      else if (isMoving && this.description.flows) this.draw();
    });
  }

  tick(seconds) {
    const { clock } = this.description;
    this.seconds += seconds;
    if (!clock) return;
    const { step, low, high } = this.controls.t ?? clock;
    this.time += clock.speed * seconds;
    if (this.time > high) this.time = low;
    const t = +(step * round(this.time / step)).toFixed(9);
    this.stale ||= t !== this.values.t;
    this.values.t = t;
  }

  update() {
    this.stale = false;
    this.result = this.view.compute(this.values);
    this.series = { ...this.description.backdrop, ...this.result };
    this.draw();
  }

  draw() {
    for (const axes of this.axes) axes.draw(this.series, this.seconds);
    for (const show of this.shows) show();
  }

  /** Follow the page: its size, its theme, and whether the picture is on screen. */
  watch(picture) {
    const refit = () => {
      for (const axes of this.axes) axes.fit();
      this.draw();
    };
    const sizes = new ResizeObserver(refit);
    this.axes.forEach(({ canvas }) => sizes.observe(canvas));
    const theme = { attributeFilter: ["data-theme"] };
    new MutationObserver(refit).observe(document.documentElement, theme);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refit);
    matchMedia("(prefers-reduced-motion: reduce)").addEventListener("change", (query) => {
      if (query.matches) this.play(false);
    });
    new IntersectionObserver((entries) => {
      this.visible = entries.at(-1).isIntersecting;
      this.wake();
    }).observe(picture);
  }
}

/** Start every explorer of this name. Each is left on its element, for tests and the curious. */
function mount(name, description, view) {
  for (const root of document.querySelectorAll(`.qif-explorer[data-name="${name}"]`)) {
    root.explorer ??= new Explorer(root, description, view);
  }
}
