import { hash } from 'node:crypto'

/** The URL from which the page fetches a test token. Only the local server sets it. */
const tokenUrl = process.env.DOCS_TOKEN_URL

const script = `
const tokenUrl = ${JSON.stringify(tokenUrl ?? null)}
const ui = SwaggerUIBundle({
  url: 'openapi.json',
  dom_id: '#docs',
  validatorUrl: null,
  tryItOutEnabled: true,
  displayRequestDuration: true,
  async onComplete() {
    if (!tokenUrl) return
    const { access_token } = await (await fetch(tokenUrl, { method: 'POST' })).json()
    ui.preauthorizeApiKey('bearer', access_token)
  },
})`

// Addresses are relative, so that the page works under a stage or a base path.
export const DOCS_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Contacts API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="docs"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script>${script}</script>
</html>
`

/** The page holds a token, so it may load from and talk to its own origin only. */
export const DOCS_POLICY = [
  "default-src 'self'",
  `script-src 'self' 'sha256-${hash('sha256', script, 'base64')}'`,
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data:",
  "frame-ancestors 'none'",
].join('; ')
