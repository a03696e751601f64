const strip = document.querySelector("#strip svg");
const tip = document.getElementById("tip");

function cellAt(event) {
  const { left, right, top, bands, columns, rows, pitch } = line.layout;
  const box = strip.getBoundingClientRect();
  const x = ((event.clientX - box.left) / box.width - left) / (right - left);
  const y = ((event.clientY - box.top) / box.height - top) / (1 - top);
  const row = Math.floor(y * bands * pitch);
  const position = Math.floor(row / pitch) * columns + Math.floor(x * columns);
  const inside = x >= 0 && x < 1 && y >= 0 && row % pitch < rows && position < line.order.length;
  return inside ? { position, station: line.stations[row % pitch] && row % pitch } : null;
}

function describe({ position, station: index }) {
  const kind = line.classes[line.order[position]];
  const car = line.vehicles ? `vehicle ${line.vehicles[position]}` : `class ${kind.label}`;
  const lines = [`Position ${position + 1}: ${car}` + (kind.colour ? `, colour ${kind.colour}` : "")];
  const station = line.stations[index];
  if (station) {
    const need = kind.needs[index] ? "needed" : "not needed";
    lines.push(`${station.name} (${station.capacity}/${station.window}): ${need}`);
    const conflict = station.conflicts.find(([start]) => start <= position && position < start + station.window);
    if (conflict) lines.push(`Overloaded: ${conflict[1]} of ${station.window} cars in a row need it`);
  }
  return lines.join("\n");
}

strip.addEventListener("pointermove", (event) => {
  const cell = cellAt(event);
  tip.hidden = !cell;
  if (!cell) return;
  tip.textContent = describe(cell);
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
});
strip.addEventListener("pointerleave", () => (tip.hidden = true));
