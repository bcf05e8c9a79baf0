# A worker. Mount a project at /project, or copy one there in an image of your own. See docs/operations.md.
# Temporal's SDK needs glibc, so the base cannot be Alpine.
FROM node:20.19.5-bookworm AS build
WORKDIR /opt/holdfast
COPY .npmrc package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# The optional peers, which the aws provider needs, become required, so that pruning leaves them.
RUN npm run build \
  && npm pkg delete devDependencies peerDependenciesMeta \
  && npm prune --ignore-scripts --no-audit --no-fund

FROM node:20.19.5-bookworm-slim
# The SDK checks a cluster's certificate against the system's authorities, and the slim image has none.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /opt/holdfast/package.json /opt/holdfast/
COPY --from=build /opt/holdfast/node_modules /opt/holdfast/node_modules
COPY --from=build /opt/holdfast/templates /opt/holdfast/templates
COPY --from=build /opt/holdfast/dist /opt/holdfast/dist
USER node
WORKDIR /project
ENV HOLDFAST_HEALTH=8081 HOLDFAST_LOG=json
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8081/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["node", "/opt/holdfast/dist/src/cli/main.js"]
CMD ["worker"]
