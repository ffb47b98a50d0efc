<template>
  <div class="fm-run">
    <div class="fm-stage">
      <div class="fm-playback">
        <button class="fm-play" title="Run, or stop running" :disabled="!!frame.failure" @click="togglePlay">
          {{ playing ? "Pause" : "Play" }}</button>
        <button title="One step, in which everyone starts a game. At the lowest speed, one game."
                :disabled="playing || !!frame.failure" @click="stepOnce">Step</button>
        <button title="Go back to step 0 with this setting" @click="stopAndReset">Reset</button>
        <select aria-label="Speed" title="How fast Play runs" v-model="speed">
          <option v-for="(_, name) in speeds">{{ name }}</option>
        </select>
        <label title="Turn it off to guess first"><input type="checkbox" v-model="showsPrediction"> Prediction</label>
        <span class="fm-status">{{ status }}{{ showsPrediction ? ` · ${overview.prediction}` : "" }}</span>
      </div>
      <p v-if="serverIsSlow" role="status" class="fm-busy">Working… A rule is compiled at its first step, which takes a few seconds.</p>
      <p v-if="frame.failure" role="alert" class="fm-problem">{{ frame.failure }}</p>
      <p v-if="narration.length" class="fm-game"><span v-for="line in narration">{{ line }}</span></p>
      <p v-if="frame.selected" class="fm-selected">{{ frame.selected.description }}
        <button title="Turn C into D, or c into 1 − c" @click="flip(frame.selected.slot)">Flip</button>
        <button title="Stop following this player" @click="select_player(null)">Close</button>
      </p>
      <div class="fm-views">
        <figure>
          <figcaption>The players <small>{{ isPainting ? "Click or drag to paint." : "Click one to see its numbers." }}</small></figcaption>
          <canvas ref="players" class="fm-players" role="img" aria-label="The players, coloured by their move"
                  :class="{ 'fm-painting': isPainting }" @click="selectNearestPlayer" @pointerdown="beginStroke"
                  @pointermove="extendStroke" @pointerup="endStroke" @pointercancel="endStroke"></canvas>
          <div class="fm-legend">
            <template v-if="coloursChanges">
              <span v-for="(colour, name) in changeColours"><i :style="{ background: `rgb(${colour})` }"></i>{{ name }}</span>
            </template>
            <template v-else>
              <span><i style="background: #0072b2"></i>cooperates</span>
              <span><i style="background: #e69f00"></i>defects</span>
              <span v-if="shownFrame.has_fractional_c"><i style="background: #f4f1ea"></i>either, by chance</span>
            </template>
            <span v-if="positions.has_empty_sites"><i :style="{ background: emptyColour }"></i>empty</span>
            <span v-for="(label, group) in positions.labels" v-show="positions.labels.length > 1">
              <i class="fm-dot" :style="{ background: groupDotColours[group] }"></i>{{ label }}</span>
          </div>
          <div v-if="positions.is_map" class="fm-tools">
            <select aria-label="Pointer" title="What a click or a drag on the picture does" v-model="tool">
              <option v-for="(_, name) in tools">{{ name }}</option>
            </select>
            <label title="Lighter colours for those who switched in the last step">
              <input type="checkbox" v-model="showsChanges"> Who switched</label>
            <button title="Download the picture as a PNG file" @click="savePicture">Save picture</button>
          </div>
        </figure>
        <figure>
          <figcaption>How much they cooperate</figcaption>
          <canvas ref="plot" class="fm-curve" role="img" aria-label="Cooperation against steps"></canvas>
          <div class="fm-legend">
            <span><i class="fm-line" style="border-color: #0072b2"></i>all players</span>
            <span v-for="(_, label, index) in shownFrame.extra_curves"><i class="fm-line" :style="{ borderColor: extraCurveColours[index] }"></i>{{ label }}</span>
            <span v-if="overview.theory_curve && showsPrediction"><i class="fm-line" style="border-top-style: dashed"></i>{{ overview.theory_label }}</span>
            <span v-if="earlierCurves.length"><i class="fm-line" style="border-color: #aaa"></i>earlier runs
              <button title="Remove their curves" @click="clearEarlierCurves">Clear</button></span>
          </div>
        </figure>
      </div>
    </div>
    <div class="fm-notes">
      <p v-if="overview.explanation && showsPrediction" class="fm-why"><b>What to expect.</b> {{ overview.explanation }}</p>
      <p v-for="(text, name) in overview.rules" v-show="text" class="fm-rule">
        <b>The rule{{ name === "player" ? "" : ` ${name}` }}.</b> {{ text }}</p>
      <p v-if="frame.command" class="fm-replay">
        <button title="A command that replays exactly this run" @click="copyCommand">
          {{ copiedCommand === frame.command ? "Copied" : "Copy command" }}</button>
        <span class="fm-command">{{ frame.command }}</span>
      </p>
      <p v-else class="fm-replay">{{ frame.no_command }}</p>
    </div>
  </div>
</template>

<script>
// The view of a run: the buttons that play it, a picture of the players and a plot of cooperation.
//
// RunView in _page.py provides the data `frame`, `overview` and `positions`, and the methods
// `advance`, `reset`, `select_player`, `flip` and `paint`. It answers each call with a new frame. The
// browser asks for a frame only when it has the last, so the server rests once a tab has gone.
//
// At the speed "one game at a time" the server still plays a whole step, and sends its games with
// the frame. They are shown one by one on top of the frame before. Times are in milliseconds, and a
// player's c comes as a byte from 0 to 255.
module.exports = {
  data: () => ({
    playing: false,
    speed: "4 steps a second",
    // `steps` is what `advance` is called with, and `pause` the least time between two advances.
    speeds: {
      "one game at a time": { steps: 0, pause: 2500 },
      "4 steps a second": { steps: 1, pause: 250 },
      "a step a frame": { steps: 1, pause: 0 },
      "50 steps a frame": { steps: 50, pause: 0 },
    },
    shownFrame: {}, // lags behind `frame` while that frame's games are being shown
    status: "",
    narration: [], // the lines that describe the game being shown
    earlierCurves: [], // of the last few runs, for comparison
    showsPrediction: !location.search.includes("prediction=hidden"),
    showsChanges: false,
    tool: "Inspect",
    tools: { Inspect: null, "Paint C": 1, "Paint D": 0 }, // with the c that each paints
    // These are the colours of plots/_colouring.py.
    changeColours: {
      "stayed C": [0, 114, 178],
      "stayed D": [213, 94, 0],
      "became C": [154, 212, 245],
      "became D": [240, 228, 66],
    },
    emptyColour: "#262626",
    serverIsSlow: false,
    copiedCommand: "",
    extraCurveColours: ["#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#e69f00", "#888888"],
    groupDotColours: ["transparent", "#000000", "#ffffff", "#d7191c", "#00c853", "#888888"],
  }),

  computed: {
    // Both are offered only where the picture is a map of a lattice or a graph.
    isPainting() {
      return this.positions.is_map && this.tools[this.tool] !== null;
    },
    coloursChanges() {
      return this.positions.is_map && this.showsChanges;
    },
  },

  created() {
    // These four are kept out of `data`, where Vue would watch every number.
    this.pacing = {
      advancesAsked: this.frame.advances_done,
      pendingClicks: 0, // of Step, not yet acted on
      lastAdvanceTime: 0,
      pauseTimer: undefined,
      slowServerTimer: undefined,
    };
    this.gameByGame = {
      games: [], // of the latest frame, each a list of its two sides
      gamesShown: 0,
      sides: [], // of the game being shown
      cooperation: undefined, // the mean c before that game
    };
    this.picture = {
      c: undefined, // a byte for each slot
      switched: undefined, // a bit for each slot
      places: undefined, // x and y on the grid, for each slot
      groups: undefined, // a group number for each slot
      edges: undefined, // x and y of one end and then of the other, for each edge
      cellSize: undefined, // of the grid, in pixels
      radius: undefined, // of a player, in pixels
      animationFrame: undefined,
    };
    this.stroke = null; // while painting: the slots painted so far, and the pointer's last place
    this.lastOverview = this.overview;
    this.decodePositions();
    this.showFrame();
  },

  mounted() {
    this.resizeObserver = new ResizeObserver(() => this.draw());
    this.resizeObserver.observe(this.$refs.plot);
  },

  // Vue 2 calls the first of these, and Vue 3 the second.
  destroyed() {
    this.shutDown();
  },
  unmounted() {
    this.shutDown();
  },

  watch: {
    positions() {
      this.decodePositions();
    },

    showsChanges() {
      this.requestDraw();
    },

    // Keep the choice in the page's address, so that a link can hide the prediction.
    showsPrediction(isShown) {
      const address = new URL(location.href);
      if (isShown) address.searchParams.delete("prediction");
      else address.searchParams.set("prediction", "hidden");
      history.replaceState(history.state, "", address);
      this.requestDraw();
    },

    // Show a frame that has arrived, or the first of its games, and carry on playing.
    frame(frame) {
      clearTimeout(this.pacing.slowServerTimer);
      this.serverIsSlow = false;
      this.handleNewRun();
      this.gameByGame = {
        games: frame.games || [],
        gamesShown: 0,
        sides: [],
        cooperation: this.shownFrame.cooperation,
      };
      if (frame.failure) this.playing = false;
      if (this.gameByGame.games.length) this.showNextGame();
      else this.showFrame();
      if (frame.games?.length === 0) {
        this.narration = ["These players play no single games, so a whole step was taken."];
      }
      this.$nextTick(() => this.advanceWhenDue());
    },
  },

  methods: {
    // ---- What the visitor does

    togglePlay() {
      this.playing = !this.playing;
      this.pacing.lastAdvanceTime = 0;
      this.advanceWhenDue();
    },

    stepOnce() {
      this.pacing.pendingClicks += 1;
      this.advanceWhenDue();
    },

    stopAndReset() {
      this.playing = false;
      this.reset();
    },

    clearEarlierCurves() {
      this.earlierCurves = [];
      this.requestDraw();
    },

    selectNearestPlayer(event) {
      if (!this.isPainting) this.select_player(this.nearestSlot(event));
    },

    // Return the slot of the player nearest to the pointer, or null if it is far from all.
    nearestSlot({ offsetX, offsetY }) {
      const { places, cellSize } = this.picture;
      const leastReach = 12; // pixels
      let nearestSlot = null;
      let nearestDistance = Math.max(cellSize, leastReach);
      for (let slot = 0; slot < places.length / 2; slot++) {
        const x = (places[2 * slot] + 0.5) * cellSize;
        const y = (places[2 * slot + 1] + 0.5) * cellSize;
        const distance = Math.hypot(x - offsetX, y - offsetY);
        if (distance < nearestDistance) {
          nearestSlot = slot;
          nearestDistance = distance;
        }
      }
      return nearestSlot;
    },

    beginStroke(event) {
      if (!this.isPainting || event.button !== 0) return;
      event.target.setPointerCapture(event.pointerId);
      this.stroke = { slots: new Set(), x: event.offsetX, y: event.offsetY };
      const slot = this.nearestSlot(event);
      if (slot !== null) this.stroke.slots.add(slot);
      this.requestDraw();
    },

    // Add all players along the line from the pointer's last place, so that a fast drag skips none.
    extendStroke({ offsetX, offsetY }) {
      const stroke = this.stroke;
      if (!stroke) return;
      const alongX = offsetX - stroke.x;
      const alongY = offsetY - stroke.y;
      const squaredLength = alongX ** 2 + alongY ** 2;
      if (!squaredLength) return;
      for (let slot = 0; slot < this.picture.c.length; slot++) {
        const [x, y] = this.centreOf(this.picture.places, slot);
        const projection = ((x - stroke.x) * alongX + (y - stroke.y) * alongY) / squaredLength;
        const share = Math.min(Math.max(projection, 0), 1);
        const distance = Math.hypot(stroke.x + share * alongX - x, stroke.y + share * alongY - y);
        if (distance <= this.picture.radius) stroke.slots.add(slot);
      }
      stroke.x = offsetX;
      stroke.y = offsetY;
      this.requestDraw();
    },

    // Send the whole stroke as one change.
    endStroke() {
      if (!this.stroke) return;
      this.paint({ slots: [...this.stroke.slots], c: this.tools[this.tool] });
      this.stroke = null;
    },

    // Download the players as a PNG, drawn anew in a size that does not depend on the window's.
    savePicture() {
      const { width, height } = this.positions;
      const scale = Math.ceil(1000 / Math.max(width, height)); // whole pixels for each cell
      const canvas = Object.assign(document.createElement("canvas"), { width: scale * width, height: scale * height });
      const context = canvas.getContext("2d");
      this.drawPlayers({ context, width: canvas.width, height: canvas.height });
      context.globalCompositeOperation = "destination-over";
      context.fillStyle = "white";
      context.fillRect(0, 0, canvas.width, canvas.height);
      this.draw(); // which restores the sizes in `picture`
      const download = `fort-mesa-step-${this.shownFrame.step}.png`;
      Object.assign(document.createElement("a"), { download, href: canvas.toDataURL() }).click();
    },

    async copyCommand() {
      // The clipboard is missing on plain HTTP to another host; the text beside can be selected.
      if (!navigator.clipboard) return;
      await navigator.clipboard.writeText(this.frame.command);
      this.copiedCommand = this.frame.command;
    },

    // ---- Playing

    // Stop playing and watching the size, when this view is removed from the page.
    shutDown() {
      this.playing = false;
      this.resizeObserver.disconnect();
    },

    // Show the next game or ask for the next frame, if Play or Step wants it and its time has come.
    // If it is too early, or the tab is hidden, set a timer to try again.
    advanceWhenDue() {
      const longestSleep = 100; // so that a change of speed is noticed soon
      const hiddenSleep = 500;
      const mostCatchUp = 100;
      const pacing = this.pacing;
      const { steps, pause } = this.speeds[this.speed];
      clearTimeout(pacing.pauseTimer);

      const isAwaitingFrame = pacing.advancesAsked > this.frame.advances_done;
      const isWanted = this.playing || pacing.pendingClicks > 0;
      if (isAwaitingFrame || !isWanted) return;

      const dueTime = this.playing ? pacing.lastAdvanceTime + pause : 0;
      const wait = dueTime - performance.now();
      if (wait > 0 || document.hidden) {
        const sleep = document.hidden ? hiddenSleep : Math.min(wait, longestSleep);
        pacing.pauseTimer = setTimeout(() => this.advanceWhenDue(), sleep);
        return;
      }
      // A late timer is made up for, so that the speed is what its name says.
      pacing.lastAdvanceTime = Math.max(dueTime, performance.now() - Math.min(pause, mostCatchUp));
      pacing.pendingClicks = Math.max(pacing.pendingClicks - 1, 0);

      const { games, gamesShown } = this.gameByGame;
      if (steps === 0 && gamesShown < games.length) {
        this.showNextGame();
        this.advanceWhenDue();
        return;
      }
      if (games.length) this.showFrame(); // the end of the step whose games were being shown
      this.askForFrame(this.playing ? steps : Math.min(steps, 1));
    },

    // Ask the server to take steps, and say that it is working if the answer is slow to come.
    askForFrame(steps) {
      const patience = 700;
      this.pacing.advancesAsked = this.frame.advances_done + 1;
      this.pacing.slowServerTimer = setTimeout(() => { this.serverIsSlow = true; }, patience);
      this.advance(steps);
    },

    // Keep the last run's curve for comparison if a new run has begun. A link or a lesson starts
    // afresh instead, and may set the speed and the colours.
    handleNewRun() {
      const mostEarlierCurves = 4;
      const previous = this.lastOverview;
      const current = this.overview;
      this.lastOverview = current;
      if (current.links_followed !== previous.links_followed) {
        this.earlierCurves = [];
        this.showsChanges = current.changes;
        this.tool = "Inspect";
        if (current.game_by_game) this.speed = "one game at a time";
        else if (previous.game_by_game) this.speed = "4 steps a second";
      } else if (current.runs_started !== previous.runs_started && this.shownFrame.step) {
        this.earlierCurves = [...this.earlierCurves, this.shownFrame.curve].slice(-mostEarlierCurves);
      }
    },

    // Show the latest frame, and drop any of its games that have not been shown.
    showFrame() {
      this.picture.c = this.decodeBytes(this.frame.c);
      this.picture.switched = this.decodeBytes(this.frame.switched);
      this.gameByGame.games = [];
      this.gameByGame.sides = [];
      this.shownFrame = Object.freeze({ ...this.frame }); // Vue does not watch what is frozen
      this.status = `Step ${this.frame.step} · cooperation ${this.frame.cooperation_text}`;
      this.narration = [];
      this.requestDraw();
    },

    // Show the next game of the latest step. Its two players are drawn as they play. What they have
    // become is shown within, and counts from the next game on.
    showNextGame() {
      const progress = this.gameByGame;
      const c = this.picture.c;
      this.picture.switched.fill(0); // they were those of the step before
      for (const side of progress.sides) {
        c[side.slot] = Math.round(255 * side.after);
        progress.cooperation += (side.after - side.before) / c.length;
      }
      progress.sides = progress.games[progress.gamesShown];
      progress.gamesShown += 1;

      const cooperation = Math.abs(progress.cooperation).toFixed(3); // never "-0.000"
      let status = `Step ${this.frame.step}, game ${progress.gamesShown} · cooperation ${cooperation}`;
      if (!this.shownFrame.has_fractional_c) {
        status += ` (${Math.round(progress.cooperation * c.length)} of ${c.length})`;
      }
      this.status = status;
      this.narration = progress.sides.map(side => side.words);
      this.requestDraw();
    },

    // ---- Decoding the arrays of _encoding.py

    // Return the bytes that a text in base 64 stands for.
    decodeBytes(base64) {
      const characters = atob(base64);
      const bytes = new Uint8Array(characters.length);
      for (let index = 0; index < bytes.length; index++) bytes[index] = characters.charCodeAt(index);
      return bytes;
    },

    // Return a curve as a flat array: a step, its value, the next step, and so on.
    decodeCurve(base64) {
      return new Float32Array(this.decodeBytes(base64).buffer);
    },

    // Put the server's `positions` into `picture`, as typed arrays.
    decodePositions() {
      const { places, groups, edges } = this.positions;
      this.picture.places = new Uint16Array(this.decodeBytes(places).buffer);
      this.picture.groups = this.decodeBytes(groups);
      this.picture.edges = new Uint16Array(this.decodeBytes(edges || "").buffer);
    },

    // ---- Drawing

    // Draw before the browser's next repaint, and only once however often this is called.
    requestDraw() {
      cancelAnimationFrame(this.picture.animationFrame);
      this.picture.animationFrame = requestAnimationFrame(() => this.draw());
    },

    // Draw both canvases. benchmarks/dashboard.py counts frames by the event.
    draw() {
      if (!this.$refs.players) return;
      this.drawPlayers(this.clearCanvas(this.$refs.players));
      this.drawPlot(this.clearCanvas(this.$refs.plot));
      this.$el.dispatchEvent(new Event("fm-drawn", { bubbles: true }));
    },

    // Clear a canvas and match it to the screen's resolution. Return its context, set to the colour
    // of the page's text, and its size in CSS pixels.
    clearCanvas(canvas) {
      const width = canvas.clientWidth;
      const height = canvas.clientHeight;
      const context = canvas.getContext("2d");
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      context.scale(devicePixelRatio, devicePixelRatio);
      context.fillStyle = context.strokeStyle = getComputedStyle(canvas).color;
      return { context, width, height };
    },

    // Return the red, green and blue for a c: orange at 0, pale in the middle and blue at 255.
    colourOfC(cByte) {
      const pale = [244, 241, 234];
      const blue = [0, 114, 178];
      const orange = [230, 159, 0];
      const full = cByte > 127 ? blue : orange;
      const strength = Math.abs(cByte / 127.5 - 1);
      return pale.map((value, channel) => value + (full[channel] - value) * strength);
    },

    // Return a function from a slot to its player's colour. `palette` has the colour of each c.
    colouring(palette) {
      const { c, switched } = this.picture;
      const painted = this.stroke?.slots;
      const paintedC = 255 * this.tools[this.tool];
      const cOf = slot => (painted?.has(slot) ? paintedC : c[slot]);
      if (!this.coloursChanges) return slot => palette[cOf(slot)];
      const [stayedC, stayedD, becameC, becameD] = Object.values(this.changeColours).map(colour => [...colour]);
      return slot => {
        const isC = cOf(slot) > 128; // 128 is c = 1/2
        if (switched[slot >> 3] >> (slot & 7) & 1) return isC ? becameC : becameD;
        return isC ? stayedC : stayedD;
      };
    },

    // Return the pixel at the centre of a grid cell, the one at `index` in a flat array of x and y.
    centreOf(cells, index) {
      const cellSize = this.picture.cellSize;
      return [(cells[2 * index] + 0.5) * cellSize, (cells[2 * index + 1] + 0.5) * cellSize];
    },

    // Begin a path that is a circle around a player, for the caller to fill or stroke.
    traceCircle(context, slot, radius) {
      context.beginPath();
      context.arc(...this.centreOf(this.picture.places, slot), radius, 0, 2 * Math.PI);
    },

    // Draw every player in the colour of its c, and mark the groups and the players in focus.
    drawPlayers(canvas) {
      const largestNodeRadius = 8;
      const leastRadiusForDots = 2.5;
      const cellSize = Math.min(canvas.width / this.positions.width, canvas.height / this.positions.height);
      this.picture.cellSize = cellSize;
      const palette = Array.from({ length: 256 }, (_, cByte) => this.colourOfC(cByte));

      const isGraph = this.positions.edges !== null;
      const nodeRadius = Math.min(canvas.width / Math.sqrt(this.picture.c.length) / 3.5, largestNodeRadius);
      const isHexagonal = this.positions.hexagonal; // its sites are two cells apart, and drawn as discs
      const siteRadius = isHexagonal ? cellSize : cellSize / 2;
      const radius = isGraph ? nodeRadius : siteRadius;
      const dotRadius = radius / 2.5;
      const hasRoomForDots = isGraph || radius >= leastRadiusForDots;
      this.picture.radius = radius;

      if (this.positions.has_empty_sites) {
        canvas.context.fillStyle = this.emptyColour;
        canvas.context.fillRect(0, 0, cellSize * this.positions.width, cellSize * this.positions.height);
      }
      const colourOf = this.colouring(palette);
      if (isGraph || isHexagonal) this.drawGraph(canvas.context, colourOf, radius);
      else this.drawSquares(canvas, colourOf, { darkensGroups: !hasRoomForDots });
      if (hasRoomForDots) this.drawGroupDots(canvas.context, dotRadius);
      this.drawHighlights(canvas.context, palette, radius, dotRadius);
    },

    // Draw the network's edges, and each player as a disc.
    drawGraph(context, colourOf, radius) {
      const { c, edges } = this.picture;
      for (let end = 0; end < edges.length / 2; end += 2) {
        context.moveTo(...this.centreOf(edges, end));
        context.lineTo(...this.centreOf(edges, end + 1));
      }
      context.strokeStyle = "#8884";
      context.stroke();
      c.forEach((_, slot) => {
        this.traceCircle(context, slot, radius);
        context.fillStyle = `rgb(${colourOf(slot)})`;
        context.fill();
      });
    },

    // Draw each player as a square, by enlarging an image that has one pixel for each. With
    // `darkensGroups`, each smaller group is darker than the one before.
    drawSquares(canvas, colourOf, { darkensGroups }) {
      const leastCellSizeForGaps = 8;
      const mostPlayersForGaps = 2000;
      const context = canvas.context;
      const { width: columns, height: rows } = this.positions;
      const { c, places, groups, cellSize } = this.picture;

      const image = new ImageData(columns, rows);
      const pixels = image.data; // red, green, blue and opacity for each
      for (let slot = 0; slot < c.length; slot++) {
        const offset = 4 * (places[2 * slot + 1] * columns + places[2 * slot]);
        const brightness = darkensGroups ? 0.6 ** groups[slot] : 1;
        const colour = colourOf(slot);
        for (let channel = 0; channel < 3; channel++) {
          pixels[offset + channel] = colour[channel] * brightness;
        }
        pixels[offset + 3] = 255;
      }
      const smallCanvas = document.createElement("canvas");
      smallCanvas.width = columns;
      smallCanvas.height = rows;
      smallCanvas.getContext("2d").putImageData(image, 0, 0);
      context.imageSmoothingEnabled = false;
      context.drawImage(smallCanvas, 0, 0, columns * cellSize, rows * cellSize);

      if (cellSize < leastCellSizeForGaps || c.length > mostPlayersForGaps) return;
      for (let gap = 1; gap < Math.max(columns, rows); gap++) {
        context.clearRect(gap * cellSize - 0.5, 0, 1, canvas.height);
        context.clearRect(0, gap * cellSize - 0.5, canvas.width, 1);
      }
    },

    // Put a dot in its group's colour on each player outside the largest group, which is group 0.
    drawGroupDots(context, dotRadius) {
      this.picture.groups.forEach((group, slot) => {
        if (group === 0) return;
        this.traceCircle(context, slot, dotRadius);
        context.fillStyle = this.groupDotColours[group];
        context.fill();
      });
    },

    // Ring the selected player. Ring and join the two in the game being shown, and give each a dot
    // in the colour of its c after that game.
    drawHighlights(context, palette, radius, dotRadius) {
      const ringRadius = Math.max(0.8 * radius, 7);
      const sides = this.gameByGame.sides;
      context.strokeStyle = "#d7191c";
      context.lineWidth = 2.5;
      if (this.frame.selected) {
        this.traceCircle(context, this.frame.selected.slot, ringRadius);
        context.stroke();
      }
      for (const side of sides) {
        this.traceCircle(context, side.slot, ringRadius);
        context.stroke();
        this.traceCircle(context, side.slot, dotRadius);
        context.fillStyle = `rgb(${palette[Math.round(255 * side.after)]})`;
        context.fill();
      }
      context.beginPath();
      for (const side of sides) context.lineTo(...this.centreOf(this.picture.places, side.slot));
      context.stroke();
    },

    // Draw cooperation against steps, with a histogram of c beside it if c can be fractional.
    drawPlot({ context, width, height }) {
      const hasHistogram = this.shownFrame.has_fractional_c;
      const axisEnd = this.overview.axis_end;
      // The edges of the plotting area, in pixels.
      const left = 42;
      const right = width - (hasHistogram ? 70 : 20);
      const top = 16;
      const bottom = height - 36;
      const plot = {
        context,
        axisEnd,
        right,
        bottom,
        textColour: context.fillStyle,
        x: step => left + (right - left) * step / axisEnd,
        y: c => bottom - (bottom - top) * c,
      };
      this.drawAxes(plot);
      this.drawChangeMarks(plot);
      this.drawCurves(plot);
      if (hasHistogram) this.drawHistogram(plot);
    },

    // Draw a line through a flat array of steps and values, as far as the time axis goes.
    drawLine({ context, axisEnd, x, y }, points, { colour, width, dash = [] }) {
      context.strokeStyle = colour;
      context.lineWidth = width;
      context.lineJoin = "round";
      context.setLineDash(dash);
      context.beginPath();
      for (let index = 0; index < points.length && points[index] <= axisEnd; index += 2) {
        context.lineTo(x(points[index]), y(points[index + 1]));
      }
      context.stroke();
    },

    // Draw the horizontal grid lines, and the numbers along both axes.
    drawAxes(plot) {
      const { context, axisEnd, bottom, x, y } = plot;
      const intervals = 5; // on the time axis
      context.font = "14px sans-serif";
      context.textAlign = "right";
      for (const c of [0, 0.25, 0.5, 0.75, 1]) {
        this.drawLine(plot, [0, c, axisEnd, c], { colour: "#8884", width: 1 });
        context.fillText(c, x(0) - 6, y(c) + 4);
      }
      context.textAlign = "center";
      for (let tick = 0; tick <= intervals; tick++) {
        const step = axisEnd * tick / intervals;
        context.fillText(step, x(step), bottom + 16);
      }
      context.fillText("step", x(axisEnd / 2), bottom + 32);
    },

    // Draw a dotted line at each step where the visitor changed the run, and label the last.
    drawChangeMarks(plot) {
      const steps = this.overview.changed_at;
      for (const step of steps) {
        this.drawLine(plot, [step, 0, step, 1], { colour: plot.textColour, width: 1, dash: [2, 3] });
      }
      if (steps.length) plot.context.fillText("changed", Math.max(plot.x(steps.at(-1)), 70), 11);
    },

    // Draw the earlier runs, the groups, this run's mean with a dot at its end, and the theory.
    drawCurves(plot) {
      const { context, x, y } = plot;
      const frame = this.shownFrame;
      const theory = this.overview.theory_curve;
      for (const curve of this.earlierCurves) {
        this.drawLine(plot, this.decodeCurve(curve), { colour: "#aaaa", width: 1.8 });
      }
      Object.values(frame.extra_curves).forEach((curve, index) => {
        this.drawLine(plot, this.decodeCurve(curve), { colour: this.extraCurveColours[index], width: 1.3 });
      });
      this.drawLine(plot, this.decodeCurve(frame.curve), { colour: "#0072b2", width: 2.5 });
      if (theory && this.showsPrediction) {
        this.drawLine(plot, this.decodeCurve(theory), { colour: plot.textColour, width: 1.3, dash: [6, 4] });
      }
      context.fillStyle = "#0072b2";
      context.beginPath();
      context.arc(x(frame.step), y(Number(frame.cooperation_text)), 4, 0, 2 * Math.PI);
      context.fill();
    },

    // Draw how many players have each c, as horizontal bars to the right of the plot.
    drawHistogram({ context, right, bottom, textColour, y }) {
      const intervals = 20; // so there are bars at c = 0, 0.05, ..., 1
      const longestBar = 56;
      const barsLeft = right + 10;
      const thickness = (y(0) - y(1)) / intervals - 1;
      const counts = Array(intervals + 1).fill(0);
      for (const cByte of this.picture.c) counts[Math.round(cByte / 255 * intervals)] += 1;
      const largestCount = Math.max(...counts);

      context.fillStyle = textColour;
      context.fillText("players' c", barsLeft + longestBar / 2, bottom + 32);
      context.fillStyle = "#0072b2";
      counts.forEach((count, bar) => {
        context.fillRect(barsLeft, y(bar / intervals) - thickness / 2, longestBar * count / largestCount, thickness);
      });
    },
  },
};
</script>
