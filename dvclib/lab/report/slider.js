// The `oninput` handler of a figure with sliders, where `this` is the element that holds them. See _sliders.py.
this.stops ??= JSON.parse(this.querySelector("script").textContent);
const { labels, views, pictures } = this.stops;

const sliders = [...this.querySelectorAll("input")];
sliders.forEach((slider, number) => {
  const label = labels[number][slider.value];
  slider.setAttribute("aria-valuetext", label);
  this.querySelectorAll(".dvclib-value")[number].textContent = label;
});

const view = views[sliders.map(slider => slider.value).join(",")];
this.querySelectorAll(".dvclib-panels > div").forEach((panel, number) => {
  panel.querySelector(".dvclib-title").textContent = view.titles[number];
  panel.querySelector("img").src = pictures[view.pictures[number]];
});
this.querySelector(".dvclib-sentence").textContent = view.sentence;
