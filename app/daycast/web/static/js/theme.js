// Light or dark. This is a classic script, which blocks rendering, so that the wrong theme never flashes.
{
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = null;
  try {
    chosen = localStorage.getItem("daycast.theme");
  } catch {
    // Storage is blocked: a choice lasts as long as the page.
  }
  const preferred = () => (system.matches ? "dark" : "light");
  const other = () => ((chosen ?? preferred()) === "dark" ? "light" : "dark");

  const apply = () => {
    document.documentElement.dataset.theme = chosen ?? preferred();
    const button = document.getElementById("theme");
    if (button) {
      button.textContent = other() === "dark" ? "Dark" : "Light";
      button.setAttribute("aria-label", `Switch to the ${other()} theme`);
    }
    dispatchEvent(new Event("themechange"));
  };

  const toggle = () => {
    chosen = other() === preferred() ? null : other();
    apply();
    try {
      if (chosen) localStorage.setItem("daycast.theme", chosen);
      else localStorage.removeItem("daycast.theme");
    } catch {
      // As above.
    }
  };

  apply();
  system.addEventListener("change", apply);
  addEventListener("DOMContentLoaded", () => {
    apply();
    document.getElementById("theme").addEventListener("click", toggle);
  });
}
