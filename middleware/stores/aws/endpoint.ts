import type { AwsService } from './service.ts'

/** The prefix of a partition's regions, its domain, and its dual-stack domain. Any other region is in the main one. */
const PARTITIONS = [
  ['cn-', 'amazonaws.com.cn', 'api.amazonwebservices.com.cn'],
  ['eusc-de-', 'amazonaws.eu', 'api.amazonwebservices.eu'],
  ['us-iso-', 'c2s.ic.gov', 'api.aws.ic.gov'],
  ['us-isob-', 'sc2s.sgov.gov', 'api.aws.scloud'],
  ['eu-isoe-', 'cloud.adc-e.uk', 'api.cloud-aws.adc-e.uk'],
  ['us-isof-', 'csp.hci.ic.gov', 'api.aws.hci.ic.gov'],
] as const

/** The address that the AWS SDK would call in this region and environment. */
export function endpointOf(service: AwsService, region: string, env: NodeJS.ProcessEnv): string {
  const fips = env.AWS_USE_FIPS_ENDPOINT === 'true'
  const dualStack = env.AWS_USE_DUALSTACK_ENDPOINT === 'true'
  const refuse = (what: string): never => {
    throw new Error(
      `The ${service.name} client knows no host for ${what}. Pass endpoint. ${service.alternative ?? ''}`.trim(),
    )
  }
  const configured =
    env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS !== 'true' &&
    (env[`AWS_ENDPOINT_URL_${service.name.toUpperCase()}`] || env.AWS_ENDPOINT_URL)
  if (configured) return fips || dualStack ? refuse('FIPS or dual-stack together with AWS_ENDPOINT_URL') : configured
  if (service.hasAccountEndpoints && env.AWS_ACCOUNT_ID_ENDPOINT_MODE === 'required') {
    refuse('AWS_ACCOUNT_ID_ENDPOINT_MODE=required')
  }
  if (!/^(?!fips)([a-z]+-){2,}\d+$/.test(region)) refuse(`the region "${region}"`)
  const [, domain = 'amazonaws.com', dualStackDomain = 'api.aws'] =
    PARTITIONS.find(([start]) => region.startsWith(start)) ?? []
  // GovCloud's ordinary host is its FIPS host.
  const prefix = fips && (dualStack || !region.startsWith('us-gov-')) ? `${service.name}-fips` : service.name
  return `https://${prefix}.${region}.${dualStack ? dualStackDomain : domain}`
}
