// Unpacks the page's data, and starts the parts that it has.

async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length).map((_, k) => binary.charCodeAt(k));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

try {
  const data = await unpack(byId("data").textContent);
  for (const link of document.querySelectorAll("a[download]")) {
    link.href = URL.createObjectURL(new Blob([data.files[link.download]], { type: "text/plain" }));
  }
  const player = data.replay ? showReplay(data.replay) : null;
  if (data.phases) showPhases(data.phases, player);
  if (data.decided) showDecided(data.decided, player);
  if (data.curves) showCurves(data.curves);
} catch (error) {
  byId("trouble").hidden = false;
  throw error;
} finally {
  document.body.removeAttribute("aria-busy");
}
