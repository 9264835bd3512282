// The test that check_pages.py appends to a page. It leaves its verdict on the body.

function expect(holds, what) {
  if (!holds) throw new Error(what);
}

const all = (selector) => [...document.querySelectorAll(selector)];
const one = (selector) => document.querySelector(selector);

function checkLabels() {
  for (const plot of all("svg")) {
    const frame = plot.getBoundingClientRect();
    const labels = [...plot.querySelectorAll("text")].map((text) => [text.textContent.trim(), text.getBoundingClientRect()]);
    labels.forEach(([name, box], index) => {
      expect(box.left >= frame.left && box.right <= frame.right && box.bottom <= frame.bottom, `${name} is cut off`);
      for (const [other, next] of labels.slice(index + 1)) {
        const apart = box.right <= next.left || next.right <= box.left || box.bottom <= next.top || next.bottom <= box.top;
        expect(apart, `${name} overlaps ${other}`);
      }
    });
  }
}

const fitsFirstScreen = (part) => one(part).getBoundingClientRect().bottom < window.innerHeight;

function checkBench() {
  checkLabels();
  expect(one("table").textContent.includes("all cores") && fitsFirstScreen("table"), "the scores come first");
  expect(one("svg").textContent.includes("perfect") && fitsFirstScreen("svg"), "the curves come next");
}

function checkSpeedup() {
  checkLabels();
  expect(one(".answer").textContent.includes("On 2 threads") && fitsFirstScreen(".answer"), "the answer comes first");
  const { top, bottom } = one("svg").getBoundingClientRect();
  expect(one("figure svg") === one("svg") && (top + bottom) / 2 < window.innerHeight, "its plot comes next");
  expect(all("svg").length >= 4, "the other plots follow");
  expect(all("tr").some((row) => row.textContent.includes("predicted")), "predicted rows are marked");
  expect(one("dl").textContent.includes("ceiling"), "the machine is described");
}

async function checkPlayer() {
  const step = () => Number(/Step (\d+)/.exec(one("#status").textContent)[1]);
  checkLabels();
  expect(one("p").textContent.includes("running handlers"), "the summary comes first");
  const opensAt = step();
  one("#step").click();
  one("#step").click();
  one("#back").click();
  expect(opensAt > 0 && step() === opensAt + 1, "step and back");
  const { right, top } = one("#overview").getBoundingClientRect();
  one("#overview").dispatchEvent(new MouseEvent("click", { clientX: right - 1, clientY: top + 5 }));
  expect(step() === Number(one("#scrub").max), "a click on the overview goes there");
  const seen = new Set();
  for (let place = 0; place <= Number(one("#scrub").max); place++) {
    one("#scrub").value = place;
    one("#scrub").dispatchEvent(new Event("input"));
    expect(step() === place, "scrub");
    const current = all(".event.current");
    expect(current.length <= 1 && current.every((box) => box === one(".event")), "the current event is the head");
    all(".event").forEach((box) => seen.add(`${box.className} ${box.offsetWidth < 40 ? "small" : "large"}`));
  }
  const kinds = one("h1").textContent.includes("batch=1") ? "event current large,event inserted small,event released large" : "";
  expect([...seen].sort().join() === kinds, `boxes seen: ${[...seen]}`);
  for (const canvas of all("canvas")) {
    const isDrawn = (top, height) => canvas.getContext("2d").getImageData(100, top, canvas.width / 3, height).data.some(Boolean);
    expect(isDrawn(0, canvas.height - 30), "phases are drawn");
    expect(isDrawn(canvas.height - 20, 20), "the time axis has labels");
  }
  one("#play").click();
  await new Promise((resolve) => setTimeout(resolve, 1200));
  expect(step() > 0 && step() < 10 && one("#play").textContent === "Pause", "play starts again from the beginning");
}

async function checkPage() {
  expect(one("h1").textContent.includes("<img src=x") && !one("img"), "the model's name is text");
  expect(!one("[src], [href]"), "nothing is loaded");
  if (one("#play")) await checkPlayer();
  else if (one("h1").textContent.includes("suite")) checkBench();
  else checkSpeedup();
  return "passed";
}

checkPage()
  .catch((error) => error.message)
  .then((verdict) => (document.body.dataset.verdict = verdict));
