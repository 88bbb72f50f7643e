import { neighbourhoodsAmong, type Neighbourhoods } from './neighbourhoods.js';
import { Shapes } from './shapes.js';

/** The neighbourhoods among one set of units. Each part is worked out on first use. */
export class Subnetwork {
  private parts?: { present: Uint8Array | null; neighbourhoods: Neighbourhoods };
  private knownShapes?: Shapes;

  /** Subnetworks with one `key` have the same units. `whoIsThere` gives null for all of them. */
  constructor(
    readonly key: string,
    private readonly whole: Neighbourhoods,
    private readonly blockOf: Int32Array,
    private readonly whoIsThere: () => Uint8Array | null,
  ) {}

  get present(): Uint8Array | null {
    return this.built().present;
  }

  get neighbourhoods(): Neighbourhoods {
    return this.built().neighbourhoods;
  }

  get shapes(): Shapes {
    return (this.knownShapes ??= new Shapes(this.neighbourhoods, this.blockOf));
  }

  private built(): { present: Uint8Array | null; neighbourhoods: Neighbourhoods } {
    if (this.parts) return this.parts;
    const present = this.whoIsThere();
    return (this.parts = { present, neighbourhoods: neighbourhoodsAmong(this.whole, present) });
  }
}
