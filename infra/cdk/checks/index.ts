import type { CfnResource } from 'aws-cdk-lib'
import type { Construct, IConstruct } from 'constructs'
import type { HandlerFunction } from '../handler-function.ts'
import type { Bundle } from '../handlers.ts'
import { AppResources } from './app-resources.ts'
import { bundleFindings } from './bundle-contents.ts'
import { eventSourceFindings } from './event-sources.ts'
import { type FunctionProperties, functionFindings } from './function-settings.ts'
import { report } from './report.ts'
import { undeployedHandlerFindings } from './undeployed-handlers.ts'

const bundlesOfApp = new WeakMap<IConstruct, Bundle[]>()

/**
 * Checks a service for setups that synthesize but do not work. The checks run when the app is complete, because event
 * sources, layers and acknowledgements of warnings are added after the construct is made.
 */
export function addChecks(api: Construct, folder: string, handlers: readonly HandlerFunction[]): void {
  const { root } = api.node
  bundlesOfApp.set(root, [...(bundlesOfApp.get(root) ?? []), ...handlers.map(({ bundle }) => bundle)])
  // The bundles' temporary folders are gone by then.
  const bundled = handlers.map((handler) => ({ handler, inBundle: [...bundleFindings(handler.bundle)] }))

  function validate(): string[] {
    const app = new AppResources(api)
    const errors = bundled.flatMap(({ handler, inBundle }) => {
      const lambda = app.of<FunctionProperties>(handler.function.node.defaultChild as CfnResource)
      const hasLayers = Boolean(lambda.properties.Layers?.length)
      return report(handler, [
        ...inBundle.filter(([kind]) => kind !== 'external' || !hasLayers),
        ...functionFindings(handler.description, lambda, app),
        ...eventSourceFindings(handler.description, lambda, app),
      ])
    })
    return [...errors, ...report(api, undeployedHandlerFindings(folder, bundlesOfApp.get(root) ?? []))]
  }
  api.node.addValidation({ validate })
}
