package org.pkcs11rpc.rpc.types;

/** A {@code CK_VERSION}. */
public record Version(int major, int minor) {
    public Version {
        if (major < 0 || major > 255 || minor < 0 || minor > 255) {
            throw new IllegalArgumentException("Version " + major + "." + minor + " has a part outside 0 to 255");
        }
    }

    @Override
    public String toString() {
        return major + "." + minor;
    }
}
