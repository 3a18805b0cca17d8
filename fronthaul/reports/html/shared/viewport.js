// The part of the plane that the map shows, and the conversion between metres and pixels.

class Viewport {
  x = 0; // of the centre, in metres east
  y = 0; // and north
  scale = 1; // pixels per metre
  fittedScale = 1;
  width = 0;
  height = 0;

  across = (x) => this.width / 2 + (x - this.x) * this.scale;
  down = (y) => this.height / 2 - (y - this.y) * this.scale;
  pixel = ({ x, y }) => `${this.across(x).toFixed(1)} ${this.down(y).toFixed(1)}`;
  metres = (across, down) => ({
    x: this.x + (across - this.width / 2) / this.scale,
    y: this.y - (down - this.height / 2) / this.scale,
  });

  // Whether the box around two places, or one, meets the view.
  meets(a, b = a) {
    const [x1, x2, y1, y2] = [this.across(a.x), this.across(b.x), this.down(a.y), this.down(b.y)];
    return (
      Math.max(x1, x2) > -10 && Math.min(x1, x2) < this.width + 10 &&
      Math.max(y1, y2) > -10 && Math.min(y1, y2) < this.height + 10
    );
  }

  fit(places) {
    const [[west, east], [south, north]] = ["x", "y"].map((axis) => span(places.map((at) => at[axis])));
    // The margins keep every node clear of the scale bar and the buttons.
    const margin = this.width < 500 ? 60 : 130;
    const fits = (pixels, metres) => Math.max(pixels, 50) / Math.max(metres, 20);
    this.scale = Math.min(fits(this.width - margin, east - west), fits(this.height - 90, north - south));
    this.fittedScale = this.scale;
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
  }

  // The place under the given pixel stays where it is.
  zoom(factor, across = this.width / 2, down = this.height / 2) {
    const before = this.metres(across, down);
    this.scale = clamp(this.scale * factor, this.fittedScale / 4, Math.max(50, this.fittedScale));
    const after = this.metres(across, down);
    this.x += before.x - after.x;
    this.y += before.y - after.y;
  }

  pan(right, lower) {
    this.x -= right / this.scale;
    this.y += lower / this.scale;
  }

  // A round length for the scale bar, and the path of a grid of that pitch.
  grid() {
    const most = Math.min(140, this.width / 3) / this.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((factor) => factor * power <= most * (1 + 1e-9));
    const pitch = metres * this.scale;
    let path = "";
    for (let x = this.across(0) % pitch; x < this.width; x += pitch) path += `M${x} 0V${this.height}`;
    for (let y = this.down(0) % pitch; y < this.height; y += pitch) path += `M0 ${y}H${this.width}`;
    return { metres, pitch, path };
  }
}
