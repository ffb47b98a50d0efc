<template>
  <div class="fm-settings">
   <div class="fm-lessons">
    <h1>Fort and Viola's adaptive players</h1>
    <select v-if="menus.lessons.length" aria-label="Lesson" title="A setting that answers a question"
            :value="form.lesson === null ? '' : String(form.lesson)" @change="teach($event.target.value)">
      <option value="" disabled>Choose a lesson…</option>
      <option v-for="(each, k) in menus.lessons" :value="String(k)">{{ each.question }}</option>
    </select>
    <p v-if="form.lesson !== null" class="fm-lesson">
      <b>Notice:</b> {{ menus.lessons[form.lesson].notice }} <b>Try:</b> {{ menus.lessons[form.lesson].attempt }}
    </p>
    <p v-if="form.problem" role="alert" class="fm-problem">{{ form.problem }}
      The page shows the last setting that worked.</p>
    <p v-if="form.unused" role="alert" class="fm-problem">Part of the link is not used: {{ form.unused }}</p>
    <p v-if="busy" role="status" class="fm-busy">Working…</p>
   </div>
   <div class="fm-controls">
    <label title="Fills in the payoffs of a well-known game">Game
      <select aria-label="Game" :value="game()" @change="chooseGame($event.target.value)">
        <option value="" disabled>own payoffs</option>
        <option v-for="(_, name) in menus.games">{{ name }}</option>
      </select>
    </label>
    <table class="fm-payoffs" @focusout="leaveTable" @keydown.enter="commit()">
      <tr><th>I earn if</th><th>the other cooperates</th><th>the other defects</th></tr>
      <tr v-for="row in rows">
        <th>I {{ row.verb }}
          <small v-if="form.outcomes.R">aspiration {{ form.outcomes[row.letters[0]].aspiration }}</small>
        </th>
        <td v-for="letter in row.letters" :style="shade(letter)" :title="payoffTips[letter]">
          {{ letter }} <input :aria-label="letter" v-model="draft[letter]" inputmode="decimal">
          <small v-if="form.outcomes.R">{{ form.outcomes[letter].verdict }}</small>
        </td>
      </tr>
    </table>
    <label v-for="each in sliders" :title="each.tip">{{ each.label }}: {{ sliderText(each.key) }}
      <input type="range" min="0" max="1" step="0.01" :aria-label="each.label"
             :value="draft[each.key] || 0.5" @input="draft[each.key] = $event.target.value" @change="commit()">
    </label>
    <component v-for="(controls, k) in [usual(), advanced()]" :key="k" :is="k ? 'details' : 'div'" :class="{ 'fm-more': k }">
     <summary v-if="k" title="Networks, noise, versions and mixtures">More controls</summary>
     <div class="fm-pairs">
      <label v-for="each in controls" :key="each.key" :title="each.tip">{{ each.label }}
        <select v-if="menus[each.key]" :aria-label="each.label" v-model="draft[each.key]" @change="commit()">
          <option v-for="name in options(each.key, draft[each.key])">{{ name }}</option>
        </select>
        <input v-else :aria-label="each.label" :placeholder="each.default" v-model="draft[each.key]"
               @change="commit()">
      </label>
     </div>
     <template v-if="k">
    <div v-for="(group, g) in groups" class="fm-group" @change="commit()">
      <select :aria-label="`Rule of group ${g + 2}`" title="This group's rule" v-model="group.rule">
        <option v-for="name in options('agent_class', group.rule)">{{ name }}</option>
      </select>
      <input :aria-label="`Game of group ${g + 2}`" title="Its game: a name, or R,S,T,P" v-model="group.game">
      <input :aria-label="`Share of group ${g + 2}`" title="Its share of the players" v-model="group.share">
      <button :aria-label="`Remove group ${g + 2}`" title="Remove this group"
              @click="groups.splice(g, 1); commit()">×</button>
    </div>
    <button title="Players with another rule or game. The main group gets the share that is left."
            @click="groups.push({ rule: 'player', game: 'M2901', share: '0.1' }); commit()">Add a group</button>
     </template>
    </component>
   </div>
  </div>
</template>

<script>
// The browser owns what is being typed. The server writes it only in answer to a link or a lesson.
module.exports = {
  data: () => ({
    draft: {}, groups: [], busy: false, waiting: null, sent: "",
    rows: [{ verb: "cooperate", letters: ["R", "S"] }, { verb: "defect", letters: ["T", "P"] }],
    payoffTips: {
      R: "Reward: both cooperate", S: "Sucker's payoff: I cooperate alone",
      T: "Temptation: I defect alone", P: "Punishment: both defect",
    },
    sliders: [
      { key: "antisocial_fraction", label: "Antisocial share d", tip: "The share of players who are paid by the antisocial game. It acts on the running model." },
      { key: "initial_cooperation", label: "Cooperation at the start", tip: "The share of cooperators at step 0, or everyone's c in the stochastic version" },
    ],
  }),
  created() {
    this.fill(this.form.entries);
    const link = Object.fromEntries(new URLSearchParams(this.ownsAddress() ? location.search : ""));
    if (Object.keys(link).length) this.$nextTick(() => this.send({ link }));
  },
  mounted() { this.unfold(); },
  watch: {
    form(form) {
      this.busy = false;
      if (form.fills) {
        this.fill(form.entries);
        this.unfold();
      }
      if (this.waiting) this.send(this.waiting);
      else if (this.ownsAddress() && !form.unused) {
        const query = new URLSearchParams(form.link);
        if (location.search.includes("prediction=hidden")) query.set("prediction", "hidden");
        history.replaceState(history.state, "", `${location.pathname}?${query}`);
      }
    },
  },
  methods: {
    usual() {
      return [
        { key: "agent_class", label: "Rule", tip: "How players change their move. The paper's is called player." },
        { key: "n_agents", label: "Players", tip: "How many there are. A step is this many games." },
        ...this.form.rule_controls.map(each => (
          { ...each, label: each.name, tip: `${each.tip} It is ${each.default} if left empty.` }
        )),
      ];
    },
    advanced() {
      const hasDegree = this.menus.with_degree.includes(this.draft.network);
      return [
        { key: "network", label: "Network", tip: "Who can meet whom. Well mixed, anyone can meet anyone." },
        ...(hasDegree ? [{ key: "degree", label: "Degree", tip: "A player's mean number of neighbours" }] : []),
        { key: "noise", label: "Noise", tip: "0 is none. With more, players misjudge payoffs by about this much. It is 1/beta." },
        { key: "version", label: "Version", tip: "A deterministic player is sure of its move. A stochastic one cooperates with probability c." },
        { key: "opponent", label: "Opponent's c", tip: "Whether a stochastic player guesses how often its opponent cooperates, or knows" },
        { key: "antisocial_payoff", label: "Antisocial game", tip: "The payoffs of the antisocial players: a name, or R,S,T,P" },
        { key: "mixing", label: "Mixing", tip: "Players keep their payoffs, or draw them anew for every game" },
        { key: "activation", label: "Activation", tip: "Everyone starts one game a step, or pairs are drawn independently" },
        { key: "seed", label: "Seed", tip: "The same seed gives the same run" },
      ];
    },
    options(key, chosen) {
      return [...new Set([...this.menus[key], chosen])];
    },
    unfold() {
      const inside = ["beta", "population", "groups", ...this.advanced().map(each => each.key)];
      const needed = [...this.form.varies, ...Object.keys(this.form.link).filter(key => key !== "seed")];
      if (needed.some(key => inside.includes(key)) || this.groups?.length) this.$el.querySelector(".fm-more").open = true;
    },
    fill(entries) {
      this.draft = { ...entries };
      try {
        this.groups = JSON.parse(entries.groups).map(({ rule, game, share }) => ({ rule, game, share }));
      } catch {
        this.groups = null; // stays damaged, so that the server says so
      }
      this.sent = JSON.stringify(this.entries());
    },
    entries() {
      return { ...this.draft, groups: JSON.stringify(this.groups) };
    },
    game() {
      const matches = ([_, payoffs]) => [..."RSTP"].every(letter => payoffs[letter] === this.draft[letter]);
      return (Object.entries(this.menus.games).find(matches) || [""])[0];
    },
    chooseGame(name) {
      Object.assign(this.draft, this.menus.games[name]);
      this.commit();
    },
    teach(lesson) {
      this.send({ link: { lesson: String(Number(lesson) + 1), seed: this.draft.seed } });
    },
    sliderText(key) {
      const text = this.draft[key];
      if (text.includes(",")) return "as given";
      return text || (this.draft.version === "stochastic" ? "any c" : "0.5");
    },
    shade(letter) {
      return { background: `rgba(213, 94, 0, ${0.25 * (this.form.outcomes[letter]?.switches || 0)})` };
    },
    leaveTable(event) {
      if (!event.currentTarget.contains(event.relatedTarget)) this.commit();
    },
    commit() {
      const entries = this.entries();
      if (JSON.stringify(entries) === this.sent) return;
      this.sent = JSON.stringify(entries);
      this.send({ entries });
    },
    send(request) {
      this.waiting = this.busy ? request : null;
      if (this.busy) return;
      this.busy = true;
      this.change(request);
    },
    ownsAddress() {
      return !document.querySelector(".jp-LabShell, .jp-Notebook, #notebook");
    },
  },
};
</script>
