--!strict
-- Sets up the globals that a package definition sees. It runs once in each new interpreter, before
-- the definition. `sandbox.rs` passes in the three functions below, and reads the two tables after.
local stop: (string) -> (), needsNetwork: () -> (), checkLimits: (string?) -> () = ...
local globals = _G :: any
local declaredMetadata: { [any]: any } = {}
local declaredDependencies: { [any]: any } = {}

-- A table in which every name, however deep, is a function that calls `refuse`.
local function refusing(refuse: () -> ()): any
	return setmetatable({}, {
		__index = function(self: any): any
			return self
		end,
		__call = refuse,
	})
end

-- A value that ends the run as soon as it is called or indexed.
local function forbidden(name: string): any
	local function refuse()
		stop("it uses `" .. name .. "`, which the sandbox does not allow")
	end
	return setmetatable({}, { __index = refuse, __call = refuse })
end

local forbiddenGlobals = {
	"os", "io", "debug", "coroutine", "cmd",
	"require", "load", "loadstring", "loadfile", "dofile", "getfenv", "setfenv",
}
for _, name in forbiddenGlobals do
	globals[name] = forbidden(name)
end

-- A definition may catch its own errors, but not a limit.
local function passLimits(succeeded: boolean, ...: any): (boolean, ...any)
	local cause = ...
	checkLimits(if not succeeded and type(cause) == "string" then cause else nil)
	return succeeded, ...
end

local protectedCall = pcall
globals.pcall = function(...: any): (boolean, ...any)
	return passLimits(protectedCall(...))
end

globals.xpcall = function(body: any, handler: any, ...: any): (boolean, ...any)
	local results = table.pack(globals.pcall(body, ...))
	if results[1] then
		return table.unpack(results, 1, results.n)
	end
	return false, handler(results[2])
end

-- The index must not depend on the machine that makes it.
math.randomseed(0)
globals.SYSTEM = { OS = "linux", ARCH = "amd64", DISTRO = "debian", MANAGER = "apt" }
globals.PKG = {
	home = "/home/user",
	store = "/store",
	template = "/template",
	root = "/",
	lua = "/package.pkg.lua",
}
globals.LOCATION = { PKGSTORE = "/store", HOME = "/home/user", ROOT = "/", TEMPLATE = "/template" }
globals.ZOI = {
	PKG = globals.PKG,
	LOCATION = globals.LOCATION,
	PATH = { user = "/home/user", system = "/usr/bin" },
}

-- `sandbox.rs` fills `PARSE`. Every name that is not listed here is forbidden.
local utils = {
	FETCH = refusing(needsNetwork),
	FILE = needsNetwork,
	DOWNLOAD = needsNetwork,
	PARSE = {},
}
globals.UTILS = setmetatable(utils, {
	__index = function(_, name: string): any
		return forbidden("UTILS." .. tostring(name))
	end,
})

function globals.metadata(fields: { [any]: any })
	for key, value in pairs(fields) do
		declaredMetadata[key] = value
		globals.PKG[key] = value
	end
end

function globals.dependencies(fields: { [any]: any })
	for key, value in pairs(fields) do
		declaredDependencies[key] = value
	end
end

-- A definition may call these, but nothing that it passes to them belongs in the index.
local ignoredFunctions = {
	"print", "updates", "hooks", "service", "prepare", "package", "verify", "test", "uninstall",
}
for _, name in ignoredFunctions do
	globals[name] = function() end
end

return declaredMetadata, declaredDependencies
