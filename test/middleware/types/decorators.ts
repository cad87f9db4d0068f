// Compiled with and without `experimentalDecorators`.
import { type Aspect, aspect, counted, logged, memoized, timed, weave } from '../../../middleware/index.ts'

const unchanged: Aspect = (fn) => fn

class Prices {
  @timed()
  @logged()
  @memoized()
  async findPrice(sku: string): Promise<number> {
    return sku.length
  }

  @counted()
  static fee(): number {
    return 4
  }

  @aspect({})
  get currency(): string {
    return 'EUR'
  }

  // @ts-expect-error A field cannot be decorated.
  @memoized()
  find = (): number => 1
}

export const price: Promise<number> = weave(new Prices(), 'find*', timed(), unchanged).findPrice('a')
export const length: number = timed()((text: string) => text.length)('a')
export const lengths: ((text: string) => number)[] = [(text: string) => text.length].map((fn) => memoized()(fn))
