FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts && rm -r dist/tools dist/bench

FROM node:24-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/schemas schemas
COPY --from=build /app/topology/tooling/view/static topology/tooling/view/static
COPY --from=build /app/dist dist
USER 1000:1000
ENTRYPOINT ["node", "/app/dist/bin/barycast.js"]
CMD ["--help"]
