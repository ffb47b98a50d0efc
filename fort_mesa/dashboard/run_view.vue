<template>
  <div class="fm-stage">
    <div class="fm-transport">
      <button class="fm-play" title="Run, or stop running" :disabled="!!frame.failure" @click="toggle">
        {{ playing ? "Pause" : "Play" }}</button>
      <button title="One step, in which everyone starts a game. At the lowest speed, one game."
              :disabled="playing || !!frame.failure" @click="stepOnce">Step</button>
      <button title="Go back to step 0 with this setting" @click="playing = false; reset()">Reset</button>
      <select aria-label="Speed" title="How fast Play runs" v-model="speed">
        <option v-for="(_, name) in speeds">{{ name }}</option>
      </select>
      <label title="Turn it off to guess first"><input type="checkbox" v-model="predicts"> Prediction</label>
      <span class="fm-status">{{ status }}{{ predicts ? ` · ${story.verdict}` : "" }}</span>
    </div>
    <p v-if="slow" role="status" class="fm-busy">Working… A rule is compiled at its first step, which takes a few seconds.</p>
    <p v-if="frame.failure" role="alert" class="fm-problem">{{ frame.failure }}</p>
    <p v-if="narration.length" class="fm-game"><span v-for="line in narration">{{ line }}</span></p>
    <p v-if="frame.chosen" class="fm-chosen">{{ frame.chosen.facts }}
      <button title="Turn C into D, or c into 1 − c" @click="flip(frame.chosen.slot)">Flip</button>
      <button title="Stop following this player" @click="choose(null)">Close</button>
    </p>
    <div class="fm-views">
      <figure>
        <figcaption>The players <small>Click one to see its numbers.</small></figcaption>
        <canvas ref="players" class="fm-players" role="img" aria-label="The players, coloured by their move"
                @click="pick"></canvas>
        <div class="fm-key">
          <span><i style="background: #0072b2"></i>cooperates</span>
          <span><i style="background: #e69f00"></i>defects</span>
          <span v-if="shown.is_graded"><i style="background: #f4f1ea"></i>either, by chance</span>
          <span v-for="(label, k) in seating.labels" v-show="seating.labels.length > 1">
            <i class="fm-dot" :style="{ background: dots[k] }"></i>{{ label }}</span>
        </div>
      </figure>
      <figure>
        <figcaption>How much they cooperate</figcaption>
        <canvas ref="curve" class="fm-curve" role="img" aria-label="Cooperation against steps"></canvas>
        <div class="fm-key">
          <span><i class="fm-line" style="border-color: #0072b2"></i>all players</span>
          <span v-for="(_, label, k) in shown.others"><i class="fm-line" :style="{ borderColor: colours[k] }"></i>{{ label }}</span>
          <span v-if="story.theory && predicts"><i class="fm-line" style="border-top-style: dashed"></i>{{ story.theory_label }}</span>
          <span v-if="earlier.length"><i class="fm-line" style="border-color: #aaa"></i>earlier runs
            <button title="Remove their curves" @click="earlier = []; redraw()">Clear</button></span>
        </div>
      </figure>
    </div>
    <p v-for="(text, name) in story.rules" v-show="text" class="fm-rule">
      <b>The rule{{ name === "player" ? "" : ` ${name}` }}.</b> {{ text }}</p>
    <p v-if="story.why && predicts" class="fm-why"><b>What to expect.</b> {{ story.why }}</p>
    <p v-if="frame.command" class="fm-replay">
      <button title="A command that replays exactly this run" @click="copy">
        {{ copied === frame.command ? "Copied" : "Copy command" }}</button>
      <span class="fm-command">{{ frame.command }}</span>
    </p>
    <p v-else class="fm-replay">{{ frame.no_command }}</p>
  </div>
</template>

<script>
// The browser asks for a frame when it has drawn the last, so the server rests once a tab has gone.
module.exports = {
  data: () => ({
    playing: false, speed: "4 steps a second", shown: {}, narration: [], copied: "",
    status: "", slow: false, earlier: [], predicts: !location.search.includes("prediction=hidden"),
    speeds: {
      "one game at a time": { steps: 0, pause: 2500 },
      "4 steps a second": { steps: 1, pause: 250 },
      "a step a frame": { steps: 1, pause: 0 },
      "50 steps a frame": { steps: 50, pause: 0 },
    },
    colours: ["#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#e69f00", "#888888"],
    dots: ["transparent", "#000000", "#ffffff", "#d7191c", "#00c853", "#888888"],
  }),
  created() {
    // Kept from Vue, which would watch every number.
    this.own = { asked: this.frame.advances, owed: 0, games: [], turn: 0, pair: [], last: 0, story: this.story };
    this.unpackSeating();
    this.show();
  },
  mounted() {
    this.own.resizes = new ResizeObserver(() => this.draw());
    this.own.resizes.observe(this.$el);
  },
  destroyed() { this.leave(); }, // Vue 2
  unmounted() { this.leave(); }, // Vue 3
  watch: {
    seating() { this.unpackSeating(); },
    predicts(shown) {
      const address = new URL(location.href);
      if (shown) address.searchParams.delete("prediction");
      else address.searchParams.set("prediction", "hidden");
      history.replaceState(history.state, "", address);
      this.redraw();
    },
    frame(frame) {
      clearTimeout(this.own.patience);
      this.slow = false;
      this.noteNewRun();
      Object.assign(this.own, { games: frame.games || [], turn: 0, pair: [], mean: this.shown.mean });
      if (frame.failure) this.playing = false;
      if (this.own.games.length) this.showGame();
      else this.show();
      if (frame.games?.length === 0) this.narration = ["These players play no single games, so a whole step was taken."];
      this.$nextTick(() => this.goOn());
    },
  },
  methods: {
    leave() {
      this.playing = false;
      this.own.resizes.disconnect();
    },
    noteNewRun() {
      const was = this.own.story, now = this.own.story = this.story;
      if (now.link !== was.link) {
        this.earlier = [];
        if (now.game_by_game) this.speed = "one game at a time";
        else if (was.game_by_game) this.speed = "4 steps a second";
      } else if (now.run !== was.run && this.shown.step) this.earlier = [...this.earlier.slice(-3), this.shown.curve];
    },
    pick({ offsetX, offsetY }) {
      const { places, size } = this.own;
      let nearest = null, least = Math.max(size, 12);
      for (let k = 0; k < places.length / 2; k++) {
        const distance = Math.hypot((places[2 * k] + 0.5) * size - offsetX, (places[2 * k + 1] + 0.5) * size - offsetY);
        if (distance < least) [nearest, least] = [k, distance];
      }
      this.choose(nearest);
    },
    bytes(text) {
      const letters = atob(text), bytes = new Uint8Array(letters.length);
      for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
      return bytes;
    },
    unpackSeating() {
      const pairs = text => new Uint16Array(this.bytes(text).buffer), { places, group, edges } = this.seating;
      Object.assign(this.own, { places: pairs(places), group: this.bytes(group), edges: pairs(edges || "") });
    },
    toggle() {
      this.playing = !this.playing;
      this.own.last = 0;
      this.goOn();
    },
    stepOnce() {
      this.own.owed += 1;
      this.goOn();
    },
    goOn() {
      const own = this.own, { steps, pause } = this.speeds[this.speed];
      clearTimeout(own.timer);
      if (own.asked > this.frame.advances || !(this.playing || own.owed)) return;
      const wait = this.playing ? own.last + pause - performance.now() : 0;
      if (wait > 0 || document.hidden) {
        own.timer = setTimeout(() => this.goOn(), document.hidden ? 500 : Math.min(wait, 100));
        return;
      }
      // A late timer is made up for, so that the speed is what its name says.
      own.last = Math.max(this.playing ? own.last + pause : 0, performance.now() - Math.min(pause, 100));
      own.owed = Math.max(own.owed - 1, 0);
      if (!steps && own.turn < own.games.length) {
        this.showGame();
        return this.goOn();
      }
      if (own.games.length) this.show();
      own.asked = this.frame.advances + 1;
      own.patience = setTimeout(() => { this.slow = true; }, 700);
      this.advance(this.playing ? steps : Math.min(steps, 1));
    },
    show() {
      Object.assign(this.own, { c: this.bytes(this.frame.c), games: [], pair: [] });
      this.shown = Object.freeze({ ...this.frame });
      this.status = `Step ${this.frame.step} · cooperation ${this.frame.cooperation}`;
      this.narration = [];
      this.redraw();
    },
    showGame() {
      const own = this.own;
      // The two are drawn as they play. What they have become is shown within, and counts from the next game on.
      for (const side of own.pair) {
        own.c[side.slot] = Math.round(255 * side.after);
        own.mean += (side.after - side.before) / own.c.length;
      }
      own.pair = own.games[own.turn++];
      const cooperators = this.shown.is_graded ? "" : ` (${Math.round(own.mean * own.c.length)} of ${own.c.length})`;
      this.status = `Step ${this.frame.step}, game ${own.turn} · cooperation ${Math.abs(own.mean).toFixed(3)}${cooperators}`;
      this.narration = own.pair.map(side => side.words);
      this.redraw();
    },
    redraw() {
      cancelAnimationFrame(this.own.drawing);
      this.own.drawing = requestAnimationFrame(() => this.draw());
    },
    draw() {
      if (!this.$refs.players) return;
      this.drawPlayers(...this.pen(this.$refs.players));
      this.drawCurve(...this.pen(this.$refs.curve));
      this.$el.dispatchEvent(new Event("fm-drawn", { bubbles: true }));
    },
    pen(canvas) {
      const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      pen.scale(devicePixelRatio, devicePixelRatio);
      pen.fillStyle = pen.strokeStyle = getComputedStyle(canvas).color;
      return [pen, width, height];
    },
    shade(c) {
      const pale = [244, 241, 234], end = c > 127 ? [0, 114, 178] : [230, 159, 0];
      return pale.map((value, k) => value + (end[k] - value) * Math.abs(c / 127.5 - 1));
    },
    drawPlayers(pen, room, roomDown) {
      const { width, height } = this.seating, { c, places, group, edges, pair } = this.own;
      const size = this.own.size = Math.min(room / width, roomDown / height), isGraph = this.seating.edges !== null;
      const shades = Array.from({ length: 256 }, (_, each) => this.shade(each));
      const at = (list, k) => [(list[2 * k] + 0.5) * size, (list[2 * k + 1] + 0.5) * size];
      const disc = (k, radius) => { pen.beginPath(); pen.arc(...at(places, k), radius, 0, 7); };
      const radius = isGraph ? Math.min(room / Math.sqrt(c.length) / 3.5, 8) : size / 2;
      if (isGraph) {
        for (let k = 0; k < edges.length / 2; k += 2) { pen.moveTo(...at(edges, k)); pen.lineTo(...at(edges, k + 1)); }
        pen.strokeStyle = "#8884";
        pen.stroke();
        c.forEach((each, k) => { disc(k, radius); pen.fillStyle = `rgb(${shades[each]})`; pen.fill(); });
      } else {
        const image = new ImageData(width, height), pixels = image.data, tile = document.createElement("canvas");
        for (let k = 0; k < c.length; k++) {
          const spot = 4 * (places[2 * k + 1] * width + places[2 * k]);
          const light = radius < 2.5 ? 0.6 ** group[k] : 1; // too small for a dot
          for (let part = 0; part < 3; part++) pixels[spot + part] = shades[c[k]][part] * light;
          pixels[spot + 3] = 255;
        }
        Object.assign(tile, { width, height }).getContext("2d").putImageData(image, 0, 0);
        pen.imageSmoothingEnabled = false;
        pen.drawImage(tile, 0, 0, width * size, height * size);
        for (let k = 1; size >= 8 && k < Math.max(width, height); k++) {
          pen.clearRect(k * size - 0.5, 0, 1, roomDown);
          pen.clearRect(0, k * size - 0.5, room, 1);
        }
      }
      if (isGraph || radius >= 2.5) {
        group.forEach((each, k) => { if (each) { disc(k, radius / 2.5); pen.fillStyle = this.dots[each]; pen.fill(); } });
      }
      Object.assign(pen, { strokeStyle: "#d7191c", lineWidth: 2.5 });
      const ring = Math.max(0.8 * radius, 7);
      if (this.frame.chosen) { disc(this.frame.chosen.slot, ring); pen.stroke(); }
      for (const side of pair) {
        disc(side.slot, ring);
        pen.stroke();
        disc(side.slot, radius / 2.5);
        pen.fillStyle = `rgb(${shades[Math.round(255 * side.after)]})`;
        pen.fill();
      }
      pen.beginPath();
      for (const side of pair) pen.lineTo(...at(places, side.slot));
      pen.stroke();
    },
    drawCurve(pen, width, height) {
      const { end, theory, marks } = this.story, { curve, others, is_graded } = this.shown, ink = pen.fillStyle;
      const right = width - (is_graded ? 70 : 20), bottom = height - 36;
      const x = step => 42 + (right - 42) * step / end, y = c => bottom - (bottom - 16) * c;
      const line = (points, strokeStyle, lineWidth, dash = []) => {
        Object.assign(pen, { strokeStyle, lineWidth, lineJoin: "round" }).setLineDash(dash);
        pen.beginPath();
        const numbers = Array.isArray(points) ? points.flat() : new Float32Array(this.bytes(points).buffer);
        for (let k = 0; k < numbers.length && numbers[k] <= end; k += 2) pen.lineTo(x(numbers[k]), y(numbers[k + 1]));
        pen.stroke();
      };
      Object.assign(pen, { font: "14px sans-serif", textAlign: "right" });
      for (const c of [0, 0.25, 0.5, 0.75, 1]) {
        line([[0, c], [end, c]], "#8884", 1);
        pen.fillText(c, 36, y(c) + 4);
      }
      pen.textAlign = "center";
      for (let k = 0; k <= 5; k++) pen.fillText(end * k / 5, x(end * k / 5), bottom + 16);
      pen.fillText("step", x(end / 2), bottom + 32);
      for (const step of marks) line([[step, 0], [step, 1]], ink, 1, [2, 3]);
      if (marks.length) pen.fillText("changed", Math.max(x(marks.at(-1)), 70), 11);
      for (const points of this.earlier) line(points, "#aaaa", 1.8);
      Object.values(others).forEach((points, k) => line(points, this.colours[k], 1.3));
      line(curve, "#0072b2", 2.5);
      if (theory && this.predicts) line(theory, ink, 1.3, [6, 4]);
      if (is_graded) pen.fillText("players' c", right + 38, bottom + 32);
      pen.fillStyle = "#0072b2";
      pen.beginPath();
      pen.arc(x(this.shown.step), y(this.shown.cooperation), 4, 0, 7);
      pen.fill();
      if (!is_graded) return;
      const bars = Array(21).fill(0), thickness = (y(0) - y(1)) / 20 - 1;
      for (const c of this.own.c) bars[Math.round(c / 255 * 20)] += 1;
      bars.forEach((count, k) => pen.fillRect(right + 10, y(k / 20) - thickness / 2, 56 * count / Math.max(...bars), thickness));
    },
    async copy() {
      // The clipboard is missing on plain HTTP to another host; the text beside can be selected.
      if (!navigator.clipboard) return;
      await navigator.clipboard.writeText(this.frame.command);
      this.copied = this.frame.command;
    },
  },
};
</script>
