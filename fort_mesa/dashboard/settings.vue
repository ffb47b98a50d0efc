<template>
  <div class="fm-settings">
    <div class="fm-lessons">
      <h1>Fort and Viola's adaptive players</h1>
      <select v-if="menus.lessons.length" aria-label="Lesson" title="A setting that answers a question"
              :value="form.lesson === null ? '' : String(form.lesson)" @change="chooseLesson($event.target.value)">
        <option value="" disabled>Choose a lesson…</option>
        <option v-for="(lesson, index) in menus.lessons" :value="String(index)">{{ lesson.question }}</option>
      </select>
      <p v-if="form.lesson !== null" class="fm-lesson">
        <b>Notice:</b> {{ menus.lessons[form.lesson].notice }} <b>Try:</b> {{ menus.lessons[form.lesson].attempt }}
      </p>
      <p v-if="form.problem" role="alert" class="fm-problem">{{ form.problem }}
        The page shows the last setting that worked.</p>
      <p v-if="form.link_problem" role="alert" class="fm-problem">Part of the link is not used: {{ form.link_problem }}</p>
      <p v-if="awaitingAnswer" role="status" class="fm-busy">Working…</p>
    </div>
    <div class="fm-controls">
      <label title="Fills in the payoffs of a well-known game">Game
        <select aria-label="Game" :value="gameName()" @change="chooseGame($event.target.value)">
          <option value="" disabled>own payoffs</option>
          <option v-for="(_, name) in menus.games">{{ name }}</option>
        </select>
      </label>
      <table class="fm-payoffs" @focusout="submitOnLeavingTable" @keydown.enter="submit()">
        <tr><th>I earn if</th><th>the other cooperates</th><th>the other defects</th></tr>
        <tr v-for="row in payoffRows">
          <th>I {{ row.verb }}
            <small v-if="form.outcomes.R">aspiration {{ form.outcomes[row.letters[0]].aspiration }}</small>
          </th>
          <td v-for="letter in row.letters" :style="payoffCellStyle(letter)" :title="payoffTips[letter]">
            {{ letter }} <input :aria-label="letter" v-model="draft[letter]" inputmode="decimal">
            <small v-if="form.outcomes.R">{{ form.outcomes[letter].verdict }}</small>
          </td>
        </tr>
      </table>
      <label v-for="slider in sliders" :title="slider.tip">{{ slider.label }}: {{ sliderText(slider.key) }}
        <input type="range" min="0" max="1" step="0.01" :aria-label="slider.label"
               :value="sliderValue(slider.key)" @input="draft[slider.key] = $event.target.value" @change="submit()">
      </label>
      <component v-for="section in sections()" :key="section.name"
                 :is="section.isAdvanced ? 'details' : 'div'" :class="{ 'fm-more': section.isAdvanced }">
        <summary v-if="section.isAdvanced" title="Networks, noise, versions and mixtures">More controls</summary>
        <div class="fm-pairs">
          <label v-for="control in section.controls" :key="control.key" :title="control.tip">{{ control.label }}
            <select v-if="control.options" :aria-label="control.label" :value="control.text"
                    @change="control.set($event.target.value)">
              <option v-for="name in control.options">{{ name }}</option>
            </select>
            <input v-else-if="control.set" :aria-label="control.label" :placeholder="control.default"
                   v-model="lattice[control.key]" @change="control.set($event.target.value)">
            <select v-else-if="menus[control.key]" :aria-label="control.label" v-model="draft[control.key]" @change="submit()">
              <option v-for="name in menuOptions(control.key, draft[control.key])">{{ name }}</option>
            </select>
            <input v-else :aria-label="control.label" :placeholder="control.default" v-model="draft[control.key]"
                   @change="submit()">
          </label>
        </div>
        <template v-if="section.isAdvanced">
          <div v-for="(group, index) in groups" class="fm-group" @change="submit()">
            <select :aria-label="`Rule of ${groupName(index)}`" title="This group's rule" v-model="group.rule">
              <option v-for="name in menuOptions('agent_class', group.rule)">{{ name }}</option>
            </select>
            <input :aria-label="`Game of ${groupName(index)}`" title="Its game: a name, or R,S,T,P" v-model="group.game">
            <input :aria-label="`Share of ${groupName(index)}`" title="Its share of the players" v-model="group.share">
            <button :aria-label="`Remove ${groupName(index)}`" title="Remove this group"
                    @click="removeGroup(index)">×</button>
          </div>
          <button title="Players with another rule or game. The main group gets the share that is left."
                  @click="addGroup()">Add a group</button>
        </template>
      </component>
    </div>
  </div>
</template>

<script>
// The menu of lessons and the panel of controls.
//
// The server provides `menus` and `form` (see _page_data.py), and `change(request)`, which it
// answers with a new `form`. The browser owns what is being typed. The server overwrites all of it
// only in answer to a link or a lesson, and otherwise only the texts in `form.adjusted`.
module.exports = {
  data: () => ({
    draft: {}, // the text in each control, by the control's key
    groups: [], // a mixture's further groups, each with a rule, a game and a share
    lattice: {}, // the size and options in the network's text, each of which has a control
    lastSubmitted: "", // the texts that the server has, as JSON
    awaitingAnswer: false,
    queuedRequest: null, // the latest request made while awaiting an answer
    payoffRows: [
      { verb: "cooperate", letters: ["R", "S"] },
      { verb: "defect", letters: ["T", "P"] },
    ],
    payoffTips: {
      R: "Reward: both cooperate",
      S: "Sucker's payoff: I cooperate alone",
      T: "Temptation: I defect alone",
      P: "Punishment: both defect",
    },
    sliders: [
      {
        key: "antisocial_fraction",
        label: "Antisocial share d",
        tip: "The share of players who are paid by the antisocial game. It acts on the running model.",
      },
      {
        key: "initial_cooperation",
        label: "Cooperation at the start",
        tip: "The share of cooperators at step 0, or everyone's c in the stochastic version",
      },
    ],
  }),

  // Fill the controls, and ask the server to follow the link in the page's address, if it has one.
  created() {
    this.fillControls(this.form.texts);
    if (this.isInNotebook()) return;
    const link = Object.fromEntries(new URLSearchParams(location.search));
    if (Object.keys(link).length) this.$nextTick(() => this.send({ link }));
  },

  mounted() {
    this.openAdvancedIfNeeded();
  },

  watch: {
    // Take in the server's answer, and then send any request that has waited for it.
    form(form) {
      this.awaitingAnswer = false;
      if (form.overwrites_controls) {
        this.fillControls(form.texts);
        this.openAdvancedIfNeeded();
      } else if (Object.keys(form.adjusted).length) {
        this.draft = { ...this.draft, ...form.adjusted };
        this.lastSubmitted = JSON.stringify({ ...JSON.parse(this.lastSubmitted), ...form.adjusted });
        if (this.queuedRequest?.texts) Object.assign(this.queuedRequest.texts, form.adjusted);
      }
      if (this.queuedRequest) {
        this.send(this.queuedRequest);
      } else if (!this.isInNotebook() && !form.link_problem) {
        this.showLinkInAddress(form.link);
      }
    },
  },

  methods: {
    // Return the two lists of labelled controls. The advanced one can be folded away.
    sections() {
      return [
        { name: "basic", isAdvanced: false, controls: this.basicControls() },
        { name: "advanced", isAdvanced: true, controls: this.advancedControls() },
      ];
    },

    // Return the controls for the rule, the number of players and the rule's own parameters.
    basicControls() {
      return [
        { key: "agent_class", label: "Rule", tip: "How players change their move. The paper's is called player." },
        { key: "n_agents", label: "Players", tip: "How many there are. A step is this many games." },
        ...this.ruleControls().filter(control => !control.is_advanced),
      ];
    },

    // Return a control for each parameter of the rule. One that is true or false is a menu.
    ruleControls() {
      return this.form.rule_controls.map(control => {
        const { key, name: label, tip } = control;
        if (!control.is_switch) return { ...control, label, tip: `${tip} It is ${control.default} if left empty.` };
        const isOff = /^\s*(0[.0]*|false|no|off)\s*$/i.test(this.draft[key] || control.default);
        const set = text => this.setText(key, text === "on" ? "1" : "0");
        return { ...control, label, options: ["off", "on"], text: isOff ? "off" : "on", set };
      });
    },

    // Return the menu of networks, and the controls for the chosen one's options.
    networkControls() {
      const name = this.networkName();
      const menu = {
        key: "network",
        label: "Network",
        tip: "Who can meet whom. Well mixed, anyone can meet anyone.",
        options: this.menuOptions("network", name),
        text: name,
        set: text => this.chooseNetwork(text),
      };
      if (this.menus.with_degree.includes(name)) {
        return [menu, { key: "degree", label: "Degree", tip: "A player's mean number of neighbours" }];
      }
      if (!this.menus.lattices.includes(name)) return [menu];

      const options = [
        { key: "size", label: "Size", default: "to fit", tip: "Rows and columns, such as 50x50, or three sides. It sets the number of players." },
        { key: "edges", label: "Edges", options: ["wrap", "open"], text: this.lattice.edges || "wrap", tip: "Whether opposite edges are joined" },
        { key: "radius", label: "Radius", default: "1", tip: "A player's neighbours are at most this many sites away" },
        { key: "density", label: "Density", default: "1", tip: "The share of the sites that have a player" },
      ];
      const start = {
        key: "start",
        label: "Start",
        tip: "Cooperators at random places, or one player at the centre who differs from all others",
        options: ["random", ...this.menus.starts],
        text: this.hasCentralStart() ? this.draft.initial_cooperation : "random",
        set: text => this.setText("initial_cooperation", text === "random" ? "0.5" : text),
      };
      return [menu, start, ...options.map(option => ({ ...option, set: text => this.setLatticeOption(option.key, text) }))];
    },

    // Return the controls under "More controls".
    advancedControls() {
      return [
        ...this.networkControls(),
        ...this.ruleControls().filter(control => control.is_advanced),
        { key: "noise", label: "Misjudgement", tip: "0 is none. With more, the paper's players misjudge payoffs by about this much. It is 1/beta." },
        { key: "version", label: "Version", tip: "A deterministic player is sure of its move. A stochastic one cooperates with probability c." },
        { key: "opponent", label: "Opponent's c", tip: "Whether a stochastic player guesses how often its opponent cooperates, or knows" },
        { key: "antisocial_payoff", label: "Antisocial game", tip: "The payoffs of the antisocial players: a name, or R,S,T,P" },
        { key: "mixing", label: "Mixing", tip: "Players keep their payoffs, or draw them anew for every game" },
        { key: "activation", label: "Activation", tip: "Everyone starts one game a step, or pairs are drawn independently" },
        { key: "seed", label: "Seed", tip: "The same seed gives the same run" },
      ];
    },

    // Return a menu's options with the current one, which a link may have set to something else.
    menuOptions(key, current) {
      return [...new Set([...this.menus[key], current])];
    },

    // Unfold "More controls" if the lesson or the link is about one of them, apart from the seed.
    openAdvancedIfNeeded() {
      const advancedKeys = ["beta", "population", "groups", ...this.advancedControls().map(control => control.key)];
      const linkKeys = Object.keys(this.form.link).filter(key => key !== "seed");
      const isNeeded = [...this.form.varies, ...linkKeys].some(key => advancedKeys.includes(key));
      if (isNeeded || this.groups?.length) this.$el.querySelector(".fm-more").open = true;
    },

    // Overwrite every control with the server's texts.
    fillControls(texts) {
      this.draft = { ...texts };
      this.lattice = this.latticeOptions();
      try {
        this.groups = JSON.parse(texts.groups).map(({ rule, game, share }) => ({ rule, game, share }));
      } catch {
        this.groups = null; // stays damaged, so that the server says so
      }
      this.lastSubmitted = JSON.stringify(this.currentTexts());
    },

    // Return the controls' texts in the form that the server reads.
    currentTexts() {
      return { ...this.draft, groups: JSON.stringify(this.groups) };
    },

    setText(key, text) {
      this.draft = { ...this.draft, [key]: text };
      this.submit();
    },

    // Return the network as its menu shows it, which for a lattice is without size and options.
    networkName() {
      const name = this.draft.network.split(":")[0];
      return this.menus.lattices.includes(name) ? name : this.draft.network;
    },

    hasCentralStart() {
      return this.menus.starts.includes(this.draft.initial_cooperation);
    },

    // Return the size and options in a network's text such as "moore:9x9,edges=open".
    latticeOptions() {
      const options = { size: "", edges: "", radius: "", density: "" };
      const details = this.draft.network.slice(this.networkName().length + 1);
      for (const detail of details.split(",").filter(Boolean)) {
        const [key, text] = detail.includes("=") ? detail.split("=") : ["size", detail];
        options[key.trim()] = text.trim();
      }
      return options;
    },

    // Choose a network by its name. Another lattice keeps the size, the options and the start.
    chooseNetwork(name) {
      let network = name;
      if (this.menus.lattices.includes(name)) {
        const { size, ...options } = this.lattice;
        const given = Object.entries(options).filter(([, text]) => text.trim());
        const details = [size.trim(), ...given.map(option => option.join("="))].filter(Boolean);
        if (details.length) network += `:${details.join(",")}`;
      } else {
        this.lattice = { size: "", edges: "", radius: "", density: "" };
        if (this.hasCentralStart()) this.draft.initial_cooperation = "0.5";
      }
      this.setText("network", network);
    },

    // Set the lattice's size or one of its options. A density needs a size, and gets one if need be.
    setLatticeOption(key, text) {
      this.lattice[key] = text;
      if (this.lattice.density && !this.lattice.size) {
        const side = 2 * Math.round(Math.sqrt(this.draft.n_agents) / 2); // hexagons need even sides
        this.lattice.size = `${side}x${side}`;
      }
      this.chooseNetwork(this.networkName());
    },

    // Return the name of the game in the payoff table, or "" if it is none of the named ones.
    gameName() {
      for (const [name, payoffs] of Object.entries(this.menus.games)) {
        if ([..."RSTP"].every(letter => payoffs[letter] === this.draft[letter])) return name;
      }
      return "";
    },

    // Put a named game's payoffs in the table.
    chooseGame(name) {
      Object.assign(this.draft, this.menus.games[name]);
      this.submit();
    },

    // Follow a link to a lesson, keeping the seed. Links count lessons from 1.
    chooseLesson(index) {
      this.send({ link: { lesson: String(Number(index) + 1), seed: this.draft.seed } });
    },

    // Return what screen readers call a further group. The main group is group 1.
    groupName(index) {
      return `group ${index + 2}`;
    },

    addGroup() {
      this.groups.push({ rule: "player", game: "M2901", share: "0.1" });
      this.submit();
    },

    removeGroup(index) {
      this.groups.splice(index, 1);
      this.submit();
    },

    // Return where a slider's knob is. With one central player, nearly all make the other move.
    sliderValue(key) {
      const text = this.draft[key];
      return { "central-defector": 1, "central-cooperator": 0 }[text] ?? (text || 0.5);
    },

    // Return the value shown above a slider. The start may also be left out, or be one c a player.
    sliderText(key) {
      const text = this.draft[key];
      if (text.includes(",")) return "as given";
      if (this.menus.starts.includes(text)) return text.replace("central-", "one ");
      if (text) return text;
      return this.draft.version === "stochastic" ? "any c" : "0.5";
    },

    // Return a cell's background, which is redder the likelier its payoff makes a player switch.
    payoffCellStyle(letter) {
      const switchProbability = this.form.outcomes[letter]?.switches || 0;
      return { background: `rgba(213, 94, 0, ${0.25 * switchProbability})` };
    },

    // Submit once the focus leaves the table, so that editing four payoffs is one change.
    submitOnLeavingTable(event) {
      if (!event.currentTarget.contains(event.relatedTarget)) this.submit();
    },

    // Send the controls' texts to the server, unless it has them already.
    submit() {
      const texts = this.currentTexts();
      const json = JSON.stringify(texts);
      if (json === this.lastSubmitted) return;
      this.lastSubmitted = json;
      this.send({ texts });
    },

    // Send a request, or keep it until the last one is answered. Only the latest is kept.
    send(request) {
      if (this.awaitingAnswer) {
        this.queuedRequest = request;
        return;
      }
      this.queuedRequest = null;
      this.awaitingAnswer = true;
      this.change(request);
    },

    // Make the page's address a link to the current setting. run_view.vue owns `prediction`.
    showLinkInAddress(link) {
      const query = new URLSearchParams(link);
      if (location.search.includes("prediction=hidden")) query.set("prediction", "hidden");
      history.replaceState(history.state, "", `${location.pathname}?${query}`);
    },

    // Return whether the page is inside Jupyter, whose address is not ours to read or change.
    isInNotebook() {
      return Boolean(document.querySelector(".jp-LabShell, .jp-Notebook, #notebook"));
    },
  },
};
</script>
