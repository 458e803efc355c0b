/** The files that commands read and write. */
@NullMarked
package org.pkcs11rpc.cli.files;

import org.jspecify.annotations.NullMarked;
