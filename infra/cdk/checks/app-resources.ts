import { CfnResource, Stack, Stage } from 'aws-cdk-lib'
import type { IConstruct } from 'constructs'

/** One CloudFormation resource, with its properties as the template will have them. */
export interface Resource<T = Record<string, unknown>> {
  construct: CfnResource
  logicalId: string
  properties: T
}

/** The words in a property's value. If it refers to a resource, that resource's logical id or name is among them. */
function wordsOf(value: unknown): string[] {
  return JSON.stringify(value ?? '').split(/[^\w.-]+/)
}

/**
 * The resources of a complete app. The checks read these rather than the construct's props, because a setting can be
 * made in many ways: from any stack, through any construct, or by an override.
 */
export class AppResources {
  readonly #stack: Stack
  readonly #byType: Map<string, CfnResource[]>
  readonly #rendered = new Map<CfnResource, Resource>()

  constructor(scope: IConstruct) {
    this.#stack = Stack.of(scope)
    // Another stage cannot refer to this one, and may not be complete yet.
    const all = (Stage.of(scope) ?? scope.node.root).node.findAll().filter((node) => CfnResource.isCfnResource(node))
    this.#byType = Map.groupBy(all, ({ cfnResourceType }) => cfnResourceType.replace(/^AWS::/, ''))
  }

  of<T>(construct: CfnResource): Resource<T> {
    if (!this.#rendered.has(construct)) {
      // CDK has no public way to read the properties with their overrides.
      const { Resources } = this.#stack.resolve(
        (construct as unknown as { _toCloudFormation(): unknown })._toCloudFormation(),
      )
      const properties = Object.values<{ Properties?: Record<string, unknown> }>(Resources)[0]?.Properties ?? {}
      this.#rendered.set(construct, { construct, logicalId: this.#stack.resolve(construct.logicalId), properties })
    }
    return this.#rendered.get(construct) as Resource<T>
  }

  /** @param type as in `SQS::Queue` */
  all<T>(type: string): Resource<T>[] {
    return (this.#byType.get(type) ?? []).map((construct) => this.of<T>(construct))
  }

  /** The resource of a type that a property's value refers to, if the app defines it. Logical ids repeat between stacks. */
  referredTo<T>(type: string, value: unknown, from: CfnResource): Resource<T> | undefined {
    const words = wordsOf(value)
    // A reference to another stack names an output, whose name contains the logical id.
    const outputs = words.filter((word) => /Output(Ref|FnGetAtt)/.test(word)).join()
    const found = this.all<T>(type).filter(
      ({ logicalId, construct }) =>
        words.includes(logicalId) || (construct.stack !== from.stack && outputs.includes(logicalId)),
    )
    return found.find(({ construct }) => construct.stack === from.stack) ?? (found.length === 1 ? found[0] : undefined)
  }

  /** Returns a test for whether a property's value refers to a function, or to one of its aliases or versions. */
  matcherFor(lambda: Resource<{ FunctionName?: unknown }>): (value: unknown) => boolean {
    const names = [lambda.logicalId, lambda.properties.FunctionName]
    const matches = (value: unknown): boolean => wordsOf(value).some((word) => names.includes(word))
    for (const type of ['Lambda::Version', 'Lambda::Alias']) {
      for (const { logicalId, properties } of this.all<{ FunctionName: unknown }>(type))
        if (matches(properties.FunctionName)) names.push(logicalId)
    }
    return matches
  }
}
