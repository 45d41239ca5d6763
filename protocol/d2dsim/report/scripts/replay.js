// Joins the map, the clock and the inspector.

/** Returns the player, or null if the run has no trace. */
function showReplay(data) {
  const history = new History(data);
  const steps = data.chain?.steps.filter((step) => step.peer >= 0) ?? [];
  offer(byId("level"), history.users.level.words);
  byId("all-floors").hidden = history.users.level.words.length < 2;
  const chain = steps.map((step) => [step.user, step.peer]);
  const map = new NetworkMap(history, new Region(data.region), data.inMetres, chain, select);
  const player = history.events ? new Player(history) : null;
  const seek = (time) => player.seek(time);

  function select(user) {
    map.selected = user;
    map.redraw();
    inspect(history, user, visit, seek);
    dimFuture();
  }

  function visit(user, around = history.neighbours(user).map((neighbour) => neighbour.user)) {
    select(user);
    map.goTo(user, around);
    byId("user-name").focus({ preventScroll: true });
    byId("map").scrollIntoView({ block: "nearest" });
  }

  function dimFuture() {
    for (const row of byId("somebody").querySelectorAll("[data-time]")) {
      row.classList.toggle("future", Number(row.dataset.time) > player.time);
    }
  }

  byId("level").addEventListener("change", ({ target }) => map.showLevel(Number(target.value)));
  byId("zoom-in").addEventListener("click", () => map.camera.zoom(2));
  byId("zoom-out").addEventListener("click", () => map.camera.zoom(0.5));
  byId("zoom-fit").addEventListener("click", () => map.camera.fit());
  byId("replay").addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    if (byId("somebody").contains(document.activeElement)) byId("map").focus();
    select(null);
  });
  byId("find").addEventListener("keydown", ({ key }) => key === "Enter" && find());
  byId("find-go").addEventListener("click", find);

  function find() {
    const wanted = byId("find").value;
    const user = [wanted, wanted.trim()].map((text) => history.labels.indexOf(text)).find((k) => k >= 0);
    const found = user < history.size;
    byId("find-result").textContent = found ? "" : `No user here is labelled “${wanted}”.`;
    if (found) visit(user);
  }

  if (!player) {
    map.showTime(0, 0);
    return null;
  }
  player.watch(() => {
    map.showTime(player.time, player.linger);
    byId("decided-now").textContent = `${count(map.moment.decided)} of ${count(history.size)} decided`;
    dimFuture();
  });
  if (data.chain) {
    showChain(history, data.chain, visit, seek);
    map.showLevel(history.users.level.codes[data.chain.user]);
    select(data.chain.user);
    const involved = steps.flatMap((step) => [step.user, step.peer]);
    for (const button of document.querySelectorAll(".show-last")) {
      button.addEventListener("click", () => visit(data.chain.user, involved));
    }
  }
  return player;
}
