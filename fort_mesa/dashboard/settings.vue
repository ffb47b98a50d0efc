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
               :value="draft[slider.key] || 0.5" @input="draft[slider.key] = $event.target.value" @change="submit()">
      </label>
      <component v-for="section in sections()" :key="section.name"
                 :is="section.isAdvanced ? 'details' : 'div'" :class="{ 'fm-more': section.isAdvanced }">
        <summary v-if="section.isAdvanced" title="Networks, noise, versions and mixtures">More controls</summary>
        <div class="fm-pairs">
          <label v-for="control in section.controls" :key="control.key" :title="control.tip">{{ control.label }}
            <select v-if="menus[control.key]" :aria-label="control.label" v-model="draft[control.key]" @change="submit()">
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
// answers with a new `form`. The browser owns what is being typed. The server overwrites it only in
// answer to a link or a lesson.
module.exports = {
  data: () => ({
    draft: {}, // the text in each control, by the control's key
    groups: [], // a mixture's further groups, each with a rule, a game and a share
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
      const ruleControls = this.form.rule_controls.map(control => ({
        ...control,
        label: control.name,
        tip: `${control.tip} It is ${control.default} if left empty.`,
      }));
      return [
        { key: "agent_class", label: "Rule", tip: "How players change their move. The paper's is called player." },
        { key: "n_agents", label: "Players", tip: "How many there are. A step is this many games." },
        ...ruleControls,
      ];
    },

    // Return the controls under "More controls". Degree is there only for a network that has one.
    advancedControls() {
      const networkControls = [
        { key: "network", label: "Network", tip: "Who can meet whom. Well mixed, anyone can meet anyone." },
      ];
      if (this.menus.with_degree.includes(this.draft.network)) {
        networkControls.push({ key: "degree", label: "Degree", tip: "A player's mean number of neighbours" });
      }
      return [
        ...networkControls,
        { key: "noise", label: "Noise", tip: "0 is none. With more, players misjudge payoffs by about this much. It is 1/beta." },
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

    // Return the value shown above a slider. The start may also be left out, or be one c a player.
    sliderText(key) {
      const text = this.draft[key];
      if (text.includes(",")) return "as given";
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
